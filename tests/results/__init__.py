"""Results, refits, summaries and plots. These tests import public names only."""
