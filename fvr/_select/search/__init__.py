"""Searches that add and drop terms."""
