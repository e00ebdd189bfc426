"""The built-in blocks, grouped as the signal flows."""

from ..dsp.link import LinkDesign
from .channel.discrete_channel import DiscreteChannel
from .coding.deframer import Deframer
from .coding.framer import Framer
from .coding.labeller import Labeller
from .coding.scrambler import Scrambler
from .coding.unlabeller import Unlabeller
from .detection.demapper import Demapper
from .detection.demux import Demux
from .detection.frame_sync import FrameSync
from .detection.pulse_finder import PulseFinder
from .detection.slot_recovery import SlotRecovery
from .detection.threshold_detector import ThresholdDetector
from .modulation.modulator import Modulator
from .modulation.mux import Mux
from .modulation.parity_mapper import ParityMapper
from .sink.ber_meter import BerMeter
from .sink.file_sink import FileSink
from .sink.null_sink import NullSink
from .source.bit_source import BitSource
from .source.file_source import FileSource
from .streams import BITS, EIGENVALUES, FIELD, FRAME_STATUS, FRAMED_PULSES, LLRS, PULSES, SYMBOLS, WINDOWS

__all__ = [
    "BITS",
    "EIGENVALUES",
    "FIELD",
    "FRAMED_PULSES",
    "FRAME_STATUS",
    "LLRS",
    "PULSES",
    "SYMBOLS",
    "WINDOWS",
    "BerMeter",
    "BitSource",
    "Deframer",
    "Demapper",
    "Demux",
    "DiscreteChannel",
    "FileSink",
    "FileSource",
    "FrameSync",
    "Framer",
    "Labeller",
    "LinkDesign",
    "Modulator",
    "Mux",
    "NullSink",
    "ParityMapper",
    "PulseFinder",
    "Scrambler",
    "SlotRecovery",
    "ThresholdDetector",
    "Unlabeller",
]
