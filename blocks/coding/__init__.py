"""Framing, shaping and error correction, with their inverses."""
