"""The stages of a receiver that serve any format."""
