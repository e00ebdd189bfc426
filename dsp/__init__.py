"""Numerics on arrays: no processes, sockets or printing."""
