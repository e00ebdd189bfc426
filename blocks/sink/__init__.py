"""Meters, and where payload bits end."""
