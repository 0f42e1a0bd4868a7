"""How layers look on a map: in QGIS, in a plot and in a notebook."""
