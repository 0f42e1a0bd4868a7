"""The panel's first page: data, settings and the task to run."""
