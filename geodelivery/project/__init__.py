"""Wires reading, roads, air, planners, the checker and export together."""
