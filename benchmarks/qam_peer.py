"""NGMI against launch power: the flowgraph `qam` beside the same link built from OptiCommPy's parts.

Both send unshaped 64-QAM at 3.5 GBd with a roll-off of 0.02 over 37 spans of 80 km with EDFAs, and undo only
the dispersion. OptiCommPy's side is told the timing, the gain, the phase and the noise; ours finds them.
"""

import numpy as np
from optic.comm.metrics import monteCarloGMI
from optic.comm.modulation import modulateGray
from optic.dsp.core import firFilter, pulseShape, upsample
from optic.dsp.equalization import edc
from optic.models.channels import ssfm
from optic.utils import parameters

from solitonflow import lab

ORDER, SYMBOL_RATE_HZ, OVERSAMPLING, DISTANCE_KM, DISPERSION_PS_NM_KM = 64, 3.5e9, 4, 2960, 16.57
SYMBOLS, EDGE_SYMBOLS, FRAMES = 1 << 14, 200, 3
POWERS_DBM = range(-18, -3, 2)


def settings(**values: object) -> parameters:
    bag = parameters()
    vars(bag).update(values)
    return bag


def peer(power_dbm: float) -> tuple[float, float]:
    bits = np.random.default_rng(0).integers(0, 2, 6 * SYMBOLS)
    sent = modulateGray(bits, ORDER, "qam")
    pulse = pulseShape(settings(pulseType="rrc", SpS=OVERSAMPLING, nFilterTaps=2049, rollOff=0.02))
    field = firFilter(pulse, upsample(sent, OVERSAMPLING))
    field *= np.sqrt(1e-3 * 10 ** (power_dbm / 10) / np.mean(np.abs(field) ** 2))
    common = {"D": DISPERSION_PS_NM_KM, "Fc": 193.414e12, "Fs": OVERSAMPLING * SYMBOL_RATE_HZ}
    fiber = {"Ltotal": DISTANCE_KM, "Lspan": 80, "hz": 8, "alpha": 0.2, "gamma": 1.4, "amp": "edfa", "NF": 5}
    field = ssfm(field, settings(**common, **fiber, prgsBar=False))
    field = edc(field, settings(**common, L=DISTANCE_KM, Rs=SYMBOL_RATE_HZ, NfilterCoeffs=512, Nfft=2048))
    field, sent = firFilter(pulse, field).ravel(), sent[EDGE_SYMBOLS:-EDGE_SYMBOLS]
    first = EDGE_SYMBOLS * OVERSAMPLING
    timings = [field[first + shift :: OVERSAMPLING][: len(sent)] for shift in range(-4, 5)]
    received = max(timings, key=lambda each: abs(np.vdot(sent, each)))
    received = received * np.vdot(sent, sent) / np.vdot(sent, received)
    evm_db = 10 * np.log10(np.sum(np.abs(received - sent) ** 2) / np.sum(np.abs(sent) ** 2))
    return float(np.squeeze(monteCarloGMI(received, sent, ORDER, "qam")[1])), float(evm_db)


def ours(power_dbm: float) -> tuple[float, float]:
    link = {"order": ORDER, "entropy_bits": 6, "amplifier": "edfa", "code_rate": "3/4"}
    summary = lab.load("qam", link | {"launch_power_dbm": power_dbm}).run(FRAMES, in_process=True).summary
    return summary["ngmi"], summary["evm_db"]


if __name__ == "__main__":
    print("| Launch power (dBm) | NGMI | OptiCommPy's | EVM (dB) | OptiCommPy's |\n|---|---|---|---|---|")
    for power_dbm in POWERS_DBM:
        (ngmi, evm_db), (peer_ngmi, peer_evm_db) = ours(power_dbm), peer(power_dbm)
        print(
            f"| {power_dbm} | {ngmi:.3f} | {peer_ngmi:.3f} | {evm_db:.1f} | {peer_evm_db:.1f} |", flush=True
        )
