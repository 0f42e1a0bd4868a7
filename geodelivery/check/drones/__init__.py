"""The rules of flying. `drone_rules` lists them."""
