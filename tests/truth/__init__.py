"""Known models and their graphs. These tests may import `fvr._truth`, and the paper's graph."""
