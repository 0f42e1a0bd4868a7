"""Rasters in any format, as bands that say what they hold and when."""
