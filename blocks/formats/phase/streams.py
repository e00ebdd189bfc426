"""What the receiver's stages tell each other beside the signal."""

from ....dsp.formats.phase import demapping, sync
from ....dsp.receiver import records
from ....runtime import PortType

LAYOUTS = PortType("layouts", sync.LAYOUT)
"""One for each frame's time: how many samples and pulses the other streams have for it, and its preambles."""

PEAKS = PortType("peaks", records.PEAK)
"""The rough time and height of each pulse."""

BELIEFS = PortType("beliefs", demapping.BELIEF)
"""For each point, where its slot begins, and the errors that the equaliser expects."""
