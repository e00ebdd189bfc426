"""Lasers, converters, filters and amplifiers, which fit into any stream of the field."""
