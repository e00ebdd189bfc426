"""What the receiver's stages tell each other beside the signal."""

import numpy as np

from ....runtime import PortType

LOG_VARIANCES = PortType("log variances", (np.float32, 2))
"""For each b, the variances of the errors in ln|b| and in its phase."""
