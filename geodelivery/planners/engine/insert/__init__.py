"""Find where an order adds least to the routes, and put it there. Start with `insertion`."""
