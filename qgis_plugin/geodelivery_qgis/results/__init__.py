"""The engine's results as layers of QGIS."""
