"""The model of a receiver that trusts the link design."""

from functools import lru_cache

import numpy as np

from .. import detection, training
from ..link import LinkDesign
from .fitting import fit_model, model_levels, moments_of
from .model import FEATURES, SPACINGS, Model

_TRAINING_SLOTS = 60_000


@lru_cache(maxsize=32)
def calibrate(link: LinkDesign) -> Model:
    """Measure the model on a training run over the link's nominal fiber."""
    format = link.format
    run = training.train(link, detection.peak_finder(link), _TRAINING_SLOTS)
    levels = model_levels(format)
    level = np.searchsorted(format.pulse_symbols, run.symbols)
    eigenvalues = run.pulses["eigenvalue"].astype(np.complex128) / format.stretch
    errors = np.stack([eigenvalues.imag - levels[level], eigenvalues.real], axis=1)

    empties = np.diff(run.slots) - 1
    halves = format.durations[run.symbols] / 2
    gaps = (np.diff(run.pulses["sample"]) + np.diff(run.pulses["fraction"])) * format.dt
    excess = gaps - halves[:-1] - halves[1:] - empties * format.durations[0]
    features = np.column_stack([errors[:-1], errors[1:], excess * format.stretch])
    shape = (SPACINGS, len(levels), len(levels))
    cells = np.ravel_multi_index((np.minimum(empties, 1), level[:-1], level[1:]), shape)
    usable = run.found[:-1] & run.found[1:]
    pairs = moments_of(features[usable], cells[usable], SPACINGS * len(levels) ** 2)
    pulses = moments_of(errors[run.found], level[run.found], len(levels))
    return fit_model(pulses, pairs.reshape(*shape, FEATURES + 1, FEATURES + 1), levels)
