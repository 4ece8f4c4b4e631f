"""Rows on Dask. These tests may import `fvr._design`."""
