"""A receiver that fits the whole channel at once to each frame's known symbols.

It serves any `PilotFrame` on root-raised cosines. Inside it, an array has a row for each polarisation.
"""
