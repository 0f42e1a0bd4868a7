"""Tables and vector layers in any format, and their cells as people type them."""
