"""The compiled kernels. These tests may import them directly."""
