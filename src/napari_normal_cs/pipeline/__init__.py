"""Reconstructing whole stacks on dask."""
