"""Several channels on one fiber, each at its own frequency."""
