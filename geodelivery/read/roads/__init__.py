"""Roads from any source, their speeds, and the user's own driving times."""
