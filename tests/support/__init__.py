"""Threads, interrupts and imports. These tests may import `fvr._support`."""
