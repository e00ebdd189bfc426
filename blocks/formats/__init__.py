"""Each format's own blocks. No other block imports from here."""
