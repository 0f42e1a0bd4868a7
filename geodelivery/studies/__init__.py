"""Many plans at once: robust planning, sweeps and comparisons."""
