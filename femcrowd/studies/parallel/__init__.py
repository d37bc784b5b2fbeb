"""Runs tasks in local processes, on an executor or on a Dask cluster."""
