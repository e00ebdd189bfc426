"""Compiling, vector lanes and counter-based noise: what the fast loops are made of."""
