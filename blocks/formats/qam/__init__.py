"""The blocks of the ordinary coherent link."""
