"""The predefined flowgraph files."""
