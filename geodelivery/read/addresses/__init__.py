"""Geocoding: from addresses as people type them to positions."""
