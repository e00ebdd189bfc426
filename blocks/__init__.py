"""The built-in blocks, grouped as the signal flows."""

from ..dsp.formats.multisoliton.link import MultiSolitonLink
from ..dsp.formats.nfdm.link import NfdmLink
from ..dsp.formats.phase.link import PhaseLink
from ..dsp.formats.qam.link import QamLink
from ..dsp.link import CodeDesign, FiberDesign, FrameLayout, Link, LinkDesign
from ..runtime.core.bypass import Bypass
from . import previews
from .bench.amplifier import Amplifier
from .bench.attenuator import Attenuator
from .bench.coherent_front_end import CoherentFrontEnd
from .bench.converters import Adc, Dac
from .bench.generator import FrameRepeater, GeneratorLoop
from .bench.iq_modulator import IqModulator
from .bench.laser import Laser
from .bench.noise_loading import NoiseLoading
from .bench.optical_filter import OpticalFilter
from .bench.polarisation import Dgd, Pdl, PolarisationRotator, PolarisationScrambler
from .channel.added_noise import AddedNoise
from .channel.back_propagation import BackPropagation
from .channel.fiber import Fiber
from .coding.deframer import Deframer
from .coding.framer import Framer
from .coding.ldpc_decoder import LdpcDecoder
from .coding.ldpc_encoder import LdpcEncoder
from .coding.scrambler import Scrambler
from .coding.shaper import Shaper, Unshaper
from .formats.multisoliton.demapper import MultiSolitonDemapper
from .formats.multisoliton.equaliser import MultiSolitonEqualiser
from .formats.multisoliton.frames import MultiSolitonFrames
from .formats.multisoliton.modulator import MultiSolitonModulator
from .formats.multisoliton.nft import MultiSolitonNft
from .formats.multisoliton.receiver import MultiSolitonReceiver
from .formats.nfdm.equaliser import NfdmEqualiser
from .formats.nfdm.frames import NfdmFrames
from .formats.nfdm.modulator import NfdmModulator
from .formats.nfdm.nft import NfdmNft
from .formats.nfdm.receiver import NfdmReceiver
from .formats.nfdm.subcarriers import NfdmSubcarriers
from .formats.pes.collocation_nft import CollocationNft
from .formats.pes.demapper import Demapper
from .formats.pes.dematcher import Dematcher
from .formats.pes.demux import Demux
from .formats.pes.discrete_channel import DiscreteChannel
from .formats.pes.frame_sync import FrameSync
from .formats.pes.labeller import Labeller
from .formats.pes.matcher import Matcher
from .formats.pes.modulator import Modulator
from .formats.pes.mux import Mux
from .formats.pes.nft import Nft
from .formats.pes.parity_mapper import ParityMapper
from .formats.pes.pulse_finder import PulseFinder
from .formats.pes.slot_recovery import SlotRecovery
from .formats.pes.threshold_detector import ThresholdDetector
from .formats.pes.trellis import Trellis
from .formats.pes.unlabeller import Unlabeller
from .formats.phase.demapper import PhaseDemapper
from .formats.phase.equaliser import PhaseEqualiser
from .formats.phase.frames import PhaseFrames
from .formats.phase.modulator import PhaseModulator
from .formats.phase.receiver import PhaseReceiver
from .formats.phase.solitons import PhaseSolitons
from .formats.qam.carrier import QamCarrier
from .formats.qam.equaliser import QamEqualiser
from .formats.qam.frames import QamFrames
from .formats.qam.modulator import QamModulator
from .formats.qam.receiver import QamReceiver
from .io.field_recovery import FieldRecovery
from .io.recording_sink import RecordingSink
from .io.recording_source import RecordingSource
from .io.resampler import Resampler
from .io.tcp_sink import TcpSink
from .io.tcp_source import TcpSource
from .io.zmq_sink import ZmqSink
from .io.zmq_source import ZmqSource
from .receiver.centring import Centring
from .receiver.demapper import PointDemapper
from .receiver.deskew import Deskew
from .receiver.state_tracker import StateTracker
from .receiver.textbook.carrier import CarrierRecovery
from .receiver.textbook.clock import ClockRecovery
from .receiver.textbook.dispersion import DispersionCompensator
from .receiver.textbook.equaliser import AdaptiveEqualiser
from .receiver.textbook.frames import FrameAlignment
from .receiver.textbook.frequency import FrequencyRecovery
from .receiver.textbook.matched_filter import MatchedFilter
from .receiver.textbook.rails import RailEqualiser
from .receiver.textbook.tuner import Tuner
from .sink.ber_meter import BerMeter
from .sink.file_sink import FileSink
from .sink.head import Head
from .sink.null_sink import NullSink
from .sink.phase_meter import PhaseMeter
from .sink.signal_meter import SignalMeter
from .sink.symbol_meter import SymbolMeter
from .source.array_source import ArraySource
from .source.bit_source import BitSource
from .source.file_source import FileSource
from .streams import (
    BITS,
    BOUND_STATES,
    BURSTS,
    EIGENVALUES,
    FIELD,
    FRAME_STATUS,
    FRAMED_PULSES,
    LLRS,
    POINTS,
    PULSES,
    SOLITONS,
    SPECTRA,
    SYMBOLS,
    VARIANCES,
    WINDOWS,
)
from .wdm.demultiplexer import Demultiplexer
from .wdm.multiplexer import Multiplexer
from .wdm.neighbours import Neighbours

__all__ = [
    "BITS",
    "BOUND_STATES",
    "BURSTS",
    "EIGENVALUES",
    "FIELD",
    "FRAMED_PULSES",
    "FRAME_STATUS",
    "LLRS",
    "POINTS",
    "PULSES",
    "SOLITONS",
    "SPECTRA",
    "SYMBOLS",
    "VARIANCES",
    "WINDOWS",
    "AdaptiveEqualiser",
    "Adc",
    "AddedNoise",
    "Amplifier",
    "ArraySource",
    "Attenuator",
    "BackPropagation",
    "BerMeter",
    "BitSource",
    "Bypass",
    "CarrierRecovery",
    "Centring",
    "ClockRecovery",
    "CodeDesign",
    "CoherentFrontEnd",
    "CollocationNft",
    "Dac",
    "Deframer",
    "Demapper",
    "Dematcher",
    "Demultiplexer",
    "Demux",
    "Deskew",
    "Dgd",
    "DiscreteChannel",
    "DispersionCompensator",
    "Fiber",
    "FiberDesign",
    "FieldRecovery",
    "FileSink",
    "FileSource",
    "FrameAlignment",
    "FrameLayout",
    "FrameRepeater",
    "FrameSync",
    "Framer",
    "FrequencyRecovery",
    "GeneratorLoop",
    "Head",
    "IqModulator",
    "Labeller",
    "Laser",
    "LdpcDecoder",
    "LdpcEncoder",
    "Link",
    "LinkDesign",
    "MatchedFilter",
    "Matcher",
    "Modulator",
    "MultiSolitonDemapper",
    "MultiSolitonEqualiser",
    "MultiSolitonFrames",
    "MultiSolitonLink",
    "MultiSolitonModulator",
    "MultiSolitonNft",
    "MultiSolitonReceiver",
    "Multiplexer",
    "Mux",
    "Neighbours",
    "NfdmEqualiser",
    "NfdmFrames",
    "NfdmLink",
    "NfdmModulator",
    "NfdmNft",
    "NfdmReceiver",
    "NfdmSubcarriers",
    "Nft",
    "NoiseLoading",
    "NullSink",
    "OpticalFilter",
    "ParityMapper",
    "Pdl",
    "PhaseDemapper",
    "PhaseEqualiser",
    "PhaseFrames",
    "PhaseLink",
    "PhaseMeter",
    "PhaseModulator",
    "PhaseReceiver",
    "PhaseSolitons",
    "PointDemapper",
    "PolarisationRotator",
    "PolarisationScrambler",
    "PulseFinder",
    "QamCarrier",
    "QamEqualiser",
    "QamFrames",
    "QamLink",
    "QamModulator",
    "QamReceiver",
    "RailEqualiser",
    "RecordingSink",
    "RecordingSource",
    "Resampler",
    "Scrambler",
    "Shaper",
    "SignalMeter",
    "SlotRecovery",
    "StateTracker",
    "SymbolMeter",
    "TcpSink",
    "TcpSource",
    "ThresholdDetector",
    "Trellis",
    "Tuner",
    "Unlabeller",
    "Unshaper",
    "ZmqSink",
    "ZmqSource",
    "previews",
]
