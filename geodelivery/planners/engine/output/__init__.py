"""From the routes that were found to a plan: its times, its separation, and why orders are left out."""
