"""The exact solvers, for one truck with few orders."""
