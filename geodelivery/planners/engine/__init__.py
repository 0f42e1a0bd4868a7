"""The routing engine: ruin and recreate under annealing. docs/architecture.md gives the order in which to read it."""
