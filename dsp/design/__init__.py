"""Link design on the paper's channel model: distributions, parity levels and information rates."""

from .channel import log_density
from .free_levels import Capacity, capacity
from .link import Design, optimise
from .parity import exhaustive_parity
from .rates import CODE_RATES, Baselines, achievable_rate, baselines, time_scaled_mi
from .shaping import Optimum, noiseless
from .signalling import LAMBDA_MAX, constellation, durations

__all__ = [
    "CODE_RATES",
    "LAMBDA_MAX",
    "Baselines",
    "Capacity",
    "Design",
    "Optimum",
    "achievable_rate",
    "baselines",
    "capacity",
    "constellation",
    "durations",
    "exhaustive_parity",
    "log_density",
    "noiseless",
    "optimise",
    "time_scaled_mi",
]
