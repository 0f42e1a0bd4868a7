"""Closed areas, the cost surface, accumulated cost and flight paths."""
