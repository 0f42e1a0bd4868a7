"""Keep drones apart: each flight gets levels and a time at which it is clear of those that are booked."""
