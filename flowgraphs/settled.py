"""The names that a user's file shares with a predefined file even if it declares and uses them itself.

Released files rely on that, so these lists never change. Every other name, and every name that a later
release adds, gives way to the user's own; see `runtime/files/ownership.py`.
"""

_FORMAT = "format=pes,phase,qam,multi-soliton,nfdm"
_CALIBRATION = "calibration=adaptive,nominal"

VARIABLES = {
    "any-format": "code_rate distance_km amplifier",
    "code": "order code_rate delta",
    "fiber-link": "receiver",
    "metered-receiver": "receiver",
    "nfdm-format": "spectrum",
    "pes-format": "receiver=paper,sequence",
    "pes-model": "snr_db",
    "qam-format": "symbol_rate_hz back_propagation",
    "receive": f"input output {_FORMAT}",
    "send-file": f"input output {_FORMAT}",
    "transmit": f"input output {_FORMAT}",
    "unshaped": "spacing",
    "waveform": f"distance_km amplifier shortest_pulse_ns samples_per_pulse {_CALIBRATION}",
}
"""By file. One with a list of values is shared only if the user's file gives it one of them."""

PARTS = {
    "any-coding": "framer scrambler shaper encoder",
    "any-decoding": "decoder unshaper descrambler deframer",
    "any-format": "link coding decoding",
    "any-link": "source meter",
    "bench": "dac laser adc local_oscillator",
    "channel": "fiber noise",
    "code": "link",
    "coding": "framer scrambler matcher labeller encoder parity_mapper mux",
    "decoding": "decoder unlabeller dematcher descrambler deframer",
    "loading": "noise_loading",
    "measures": "signal_meter",
    "metered": "source meter",
    "metered-receiver": "receiver decoding meter",
    "model-receiver": "demux demapper",
    "multi-soliton-format": "link modulator receiver",
    "nfdm-format": "link modulator receiver",
    "paper-receiver": "detector nft sync slots demux demapper",
    "pes-compare": "sequence",
    "pes-dbp": "back_propagation",
    "pes-format": "coding modulator receiver decoding",
    "pes-model": "coding channel receiver decoding",
    "phase-format": "link modulator receiver",
    "qam-format": "link modulator receiver",
    "receive": "source recovery sink",
    "send-file": "source sink",
    "sequence-receiver": "detector nft sync trellis",
    "transmit": "source sink",
    "unshaped": "coding.matcher decoding.dematcher",
}
"""Blocks, inserts and shared objects, by file."""
