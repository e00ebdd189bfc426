"""A loss."""

import numpy as np

from ...runtime import Block, Input, Output, tunable
from ..streams import FIELD
from .instrument import Samples


class Attenuator(Block):
    """Weaken the field, and the noise that came with it. It adds no noise of its own."""

    loss_db: float = tunable(0.0, ge=0, le=200)
    """Loss of power."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def work(self, field: Samples) -> Samples:
        return field * np.float32(10 ** (-self.loss_db / 20))
