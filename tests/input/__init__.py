"""Tables, formulas and arguments, good and bad. These tests import public names only."""
