"""Where payload bits come from."""
