"""R_compat against stored and live answers of R. These tests may import all of `R_compat`."""
