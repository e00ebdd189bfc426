"""The sequence receiver that trusts the link design."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .. import detection, training
from ..levels import level_learner
from ..link import LinkDesign
from .branches import find_branches
from .fitting import distance, eigenvalue_density, fit_model, model_levels, moments_of
from .model import FEATURES, SPACINGS, Model
from .moments import pair_moments
from .receiver import Observed, llrs_of, priors

_TRAINING_SLOTS = 60_000
# Of the pairs' mean squared distance from the model, which is 1 where that fits.
_MISFIT = 0.25


class NominalReceiver:
    """Gives each frame's LLRs. `misfit` says how the first frame that did not fit the model differed."""

    def __init__(self, link: LinkDesign) -> None:
        self.model = calibrate(link)
        self.misfit: str | None = None
        self._format, self._learner = link.format, level_learner(link.format)

    def llrs(self, frame: NDArray[np.void]) -> NDArray[np.float32]:
        format, model = self._format, self.model
        if (seen := Observed.of(frame, format)) is None:
            return np.zeros(format.information_bits + format.parity_bits, np.float32)
        paths = find_branches(*seen, priors(format), model)
        if not self.misfit and self._learner.learn(frame["eigenvalue"].imag):
            self.misfit = self._learner.misfit(*eigenvalue_density(format, model).of(format.pulse_symbols))
            levels = model_levels(format)
            moments = pair_moments(
                paths[0], paths[2], seen.times, seen.eigenvalues, priors(format), model, levels
            )[0]
            spread = distance(moments, model, levels)
            if not self.misfit and spread > 1 + _MISFIT + 4 / len(seen.times) ** 0.5:
                self.misfit = (
                    f"the pulses' gaps and velocities scatter {spread**0.5:.2f} times as far as it expects"
                )
        return llrs_of(paths, seen.closed, format)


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
