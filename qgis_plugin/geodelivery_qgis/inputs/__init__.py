"""Map layers as a project's data, and a project's data as map layers."""
