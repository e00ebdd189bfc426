"""Recordings, and streams to other programs and machines."""
