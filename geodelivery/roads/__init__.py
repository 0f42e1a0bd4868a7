"""The road graph, snapping, time matrices and route lines."""
