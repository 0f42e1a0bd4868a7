"""The objects that users get back: plans, analyses and studies, each with its layers and rasters."""
