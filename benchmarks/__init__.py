"""Benchmarks and studies. Run each as ``python -m benchmarks.NAME`` from the project's root."""
