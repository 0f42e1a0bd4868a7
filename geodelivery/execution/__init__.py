"""Run a study's or a large day's tasks on the local cores, on any executor, or on a Dask cluster."""
