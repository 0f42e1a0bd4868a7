"""Time a route under every rule, and score it. Start with `route`."""
