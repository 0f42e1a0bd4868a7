"""The checks of a plan's map layers: that they are whole, and say what the plan says. Start with `saved_plan`."""
