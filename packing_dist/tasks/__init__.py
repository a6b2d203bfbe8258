"""Dask task graphs and the choice of scheduler."""
