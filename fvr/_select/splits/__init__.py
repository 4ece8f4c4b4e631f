"""The estimates by random splits of the rows."""
