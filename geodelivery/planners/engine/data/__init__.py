"""The problem and the routes as arrays, which the kernels read and write."""
