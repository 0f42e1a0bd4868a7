"""Files and GeoDataFrames to clean layers in one working CRS."""
