"""The learner of a format's levels."""

from ...receiver.pulses.levels import LevelLearner
from .format import Format


def level_learner(format: Format) -> LevelLearner:
    return LevelLearner(format.levels[format.pulse_symbols], format.data_counts[format.pulse_symbols])
