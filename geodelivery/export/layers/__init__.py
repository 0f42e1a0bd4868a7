"""A plan as map layers. Start with `plan_layers`."""
