"""One module for each kind of file. Each goes from bytes to `Contents`."""
