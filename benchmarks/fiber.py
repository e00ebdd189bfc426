"""The split-step fiber, in CPU seconds per sample and step, on one core.

Both get 2¹⁹ samples of the `pes-m16` train and steps of 80 km. Ours streams them through all 37 steps with
Raman noise on. OptiCommPy runs at its best: one span and no noise. It computes in double precision
whatever it is given. To keep its run short it takes 12 steps, and its set-up is charged as one more.
"""

import importlib.util
import time
from collections.abc import Callable

import numpy as np

from solitonflow.dsp import fiber
from solitonflow.dsp.formats.pes import soliton
from solitonflow.dsp.link import LinkDesign
from solitonflow.runtime.executors.worker import keep_freed_memory

SAMPLES = 2**19
STEP_KM = 80
PEER_STEPS = 12


def contenders() -> dict[str, Callable[[], float]]:
    link = LinkDesign()
    symbols = np.random.default_rng(0).choice(link.order, SAMPLES // link.samples_per_pulse, p=link.pmf)
    field = soliton.modulate(symbols.astype(np.uint8), link)[:SAMPLES]
    runs = {"solitonflow": _ours(link, field)}
    if importlib.util.find_spec("optic"):
        runs["OptiCommPy"] = _peer(link, field)
    for run in runs.values():
        run()
    return runs


def _ours(link: LinkDesign, field: np.ndarray) -> Callable[[], float]:
    stream = fiber.Stream(link.sample_rate_hz, link.fiber.model_copy(update={"step_km": STEP_KM}))

    def run() -> float:
        start = time.process_time()
        samples = len(stream.push(field))
        return (time.process_time() - start) / (samples * stream.steps)

    return run


def _peer(link: LinkDesign, field: np.ndarray) -> Callable[[], float]:
    from optic.models.channels import ssfm
    from optic.utils import parameters

    keep_freed_memory()  # as our blocks do; page faults would otherwise take two fifths of its time
    steps = PEER_STEPS
    settings = parameters()
    settings.Fs, settings.hz = link.sample_rate_hz, STEP_KM
    settings.Ltotal = settings.Lspan = steps * STEP_KM
    settings.alpha, settings.D, settings.gamma = 0, 16.57, link.gamma_per_w_km
    settings.amp, settings.prgsBar = None, False
    samples = field.astype(np.complex128)

    def run() -> float:
        start = time.process_time()
        ssfm(samples, settings)
        return (time.process_time() - start) / (len(samples) * (steps + 1))

    return run


if __name__ == "__main__":
    runs = contenders()
    seconds = np.median([[run() for run in runs.values()] for _ in range(5)], axis=0)
    for name, cost in zip(runs, seconds, strict=True):
        print(f"{name}: {cost * 1e9:.2f} ns per sample and step")
