"""Header, CRC, scrambler and labels."""
