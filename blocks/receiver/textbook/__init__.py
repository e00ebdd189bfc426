"""The blocks of the textbook chain: the standard stages of a coherent receiver."""
