"""The dock, with a page to set a run up and a page for its result."""
