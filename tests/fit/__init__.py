"""Paths, searches and estimates against oracles. These tests may import `fvr._fit` and below."""
