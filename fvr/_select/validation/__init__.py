"""The whole selection, repeated on folds for its scores and on subsamples for its stability."""
