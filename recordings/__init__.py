"""Recordings on disk. Each reader lists what a file holds, and `recording` finds the signal in that."""
