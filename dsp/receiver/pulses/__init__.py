"""Stages for any train of separate pulses: finding them, timing them, and learning their gain and levels."""
