"""The command, the selector, simulations and the manual. These tests may import `fvr._cli`."""
