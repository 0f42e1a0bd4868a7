"""Simulated annealing over the moves, on all cores. Start with `chains`."""
