"""Error counts and the other figures of a link."""
