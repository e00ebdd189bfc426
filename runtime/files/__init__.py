"""Flowgraph files into a graph, and back."""
