"""Intervals, credible sets, validation and the other parts of a report."""
