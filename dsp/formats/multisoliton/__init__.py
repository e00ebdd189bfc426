"""Several solitons in each burst, with data on the magnitude and the phase of each one's b."""
