"""Link design on the paper's channel model: distributions, parity levels and information rates."""

from .channel import log_density
from .link import Design, optimise
from .signalling import LAMBDA_MAX, constellation, durations

__all__ = ["LAMBDA_MAX", "Design", "constellation", "durations", "log_density", "optimise"]
