"""OpenStreetMap: what its tags mean for a truck, and roads from its files, its servers and graphs of it."""
