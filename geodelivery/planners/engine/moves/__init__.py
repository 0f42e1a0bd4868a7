"""Change the routes: ruin or reshape them, repair them, and put the orders back. Start with `rebuild`."""
