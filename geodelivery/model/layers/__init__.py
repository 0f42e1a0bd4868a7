"""What the layers of a result hold, for the writer, the checker, the styles and the docs."""
