"""The built-in blocks, grouped as the signal flows."""
