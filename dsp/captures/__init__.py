"""Finding out what a capture of someone else's transmitter holds, and measuring its symbols."""
