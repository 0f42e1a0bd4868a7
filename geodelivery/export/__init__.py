"""A plan as map layers, and those as files and pictures."""
