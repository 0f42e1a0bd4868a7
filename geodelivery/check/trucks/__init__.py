"""The rules of a truck's day. `truck_rules` lists them."""
