"""Helpers for numba to our needs: compiling and caching kernels, records, lists and random numbers."""
