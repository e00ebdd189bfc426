"""What flows between blocks: each port type is a meaning and a dtype."""

import numpy as np

from ..dsp.frames import framing
from ..dsp.receiver import records
from ..runtime import PortType

BITS = PortType("bits", np.uint8)
"""One bit per item, 0 or 1."""

SYMBOLS = PortType("symbols", np.uint8)
"""Indices into the link's constellation; 0 is the empty slot."""

FIELD = PortType("field", np.complex64, sampled=True)
"""Samples of the optical field in √W, with their rate."""

WINDOWS = PortType("windows", records.WINDOW)
"""One detected pulse per item, as normalised samples."""

PULSES = PortType("pulses", records.PULSE)
"""One measured pulse per item: arrival time, eigenvalue and phase."""

FRAMED_PULSES = PortType("framed pulses", records.FRAMED_PULSE)
"""Pulses grouped into frames, and timed from their frame's start."""

BURSTS = PortType("bursts", np.complex64)
"""The samples of one frame after another, normalised, and without delay, gain or frequency offset."""

SPECTRA = PortType("spectra", np.complex64)
"""The continuous spectrum of one burst after another."""

BOUND_STATES = PortType("bound states", records.BOUND_STATE)
"""The discrete spectrum of one burst after another: each soliton's eigenvalue and ln b."""

SOLITONS = PortType("solitons", records.SOLITON)
"""One fitted pulse per item: time, amplitude, phase and frequency, and what the fit leaves over."""

EIGENVALUES = PortType("eigenvalues", np.float32)
"""The eigenvalue's imaginary part in each slot; NaN where nothing is known."""

LLRS = PortType("llrs", np.float32)
"""ln(P0/P1) of each code bit."""

POINTS = PortType("points", np.complex64, unframed=True)
"""Constellation points, as sent or as the receiver estimates them on the same scale."""

VARIANCES = PortType("variances", np.float32)
"""What a receiver believes of each point's noise, E|noise|²; 0 for the points of a lost frame."""

FRAME_STATUS = PortType("frame status", framing.STATUS)
"""One verdict per frame: its header, and whether it arrived intact."""

CENTRE_FREQUENCY = "centre_frequency_hz"
"""The fact that gives the optical frequency at a field's 0 Hz."""

SIGNAL_OFFSET = "signal_offset_hz"
"""The fact that says where a signal lies that is too far from 0 Hz for a receiver."""

CHANNELS = "channels"
"""The fact that lists a field's channels, if it has several. The first is the one that is measured."""

LIGHT_TAG = "stream.light"
"""The tag that says how much of a stretch of a field is signal and how much is noise."""

NOISE_TAG = "noise_w_per_hz"
"""In its place a peer of release 0.2 sends this, with the density of its fiber's noise."""
