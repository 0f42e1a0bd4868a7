"""Print layouts of results."""
