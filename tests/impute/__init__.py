"""Making imputations. These tests may import `fvr._impute`."""
