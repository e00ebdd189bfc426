"""Blocks, typed ports, flowgraphs and their executors. Knows nothing of optics."""
