"""How well each rule holds its level, and how many signals it finds."""
