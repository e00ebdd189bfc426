"""The on-off pattern that opens every frame, and the search for it among received pulses."""

import numpy as np

from ...receiver.pulses.arrival_search import ArrivalPattern

# 95 slots. Shifted against itself it agrees no better than chance. Its last pulse is the frame's anchor.
_SLOTS = "10011110010000111110100110000111110011000110101011010111000000011111011110101010100110001000001"
PATTERN = np.array([int(slot) for slot in _SLOTS], np.uint8)

# Missing plus extra pulses allowed. Random on-off data comes this close once in 1e12 pulses.
MAX_MISMATCHES = 14
find_anchors = ArrivalPattern(PATTERN, MAX_MISMATCHES).anchors
