"""What the receiver's stages tell each other beside the signal."""

import numpy as np

from ....runtime import PortType

DISPERSIONS = PortType("dispersions", np.float64)
"""One for each frame: the D in exp(iDν²) that its bursts still have."""

LOADS = PortType("loads", np.float32)
"""The mean of 1/|a|² around each point's subcarrier, with which its noise grows."""
