"""Stages in one block give what they give one after another."""

import numpy as np
import pytest

from solitonflow.blocks import FIELD, LLRS, POINTS
from solitonflow.blocks.receiver.one_piece import OnePiece
from solitonflow.runtime import Block, Input, Output
from solitonflow.runtime.testing import check_chunking


class Halver(Block):
    input = Input(FIELD, any_columns=True)
    output = Output(POINTS, any_columns=True)

    def work(self, field):
        return field / 2

    def report(self):
        return {"rate_hz": self.input_rate_hz}


class Adder(Block):
    input = Input(POINTS, any_columns=True)
    weights = Input(LLRS, optional=True)
    output = Output(LLRS)
    points = Output(POINTS, any_columns=True)

    def frame_lengths(self):
        return 3, 3

    def work(self, points, weights):
        return points.real.sum(keepdims=True).ravel(), points


class Both(OnePiece):
    input = Input(FIELD, any_columns=True)
    output = Output(LLRS)
    points = Output(POINTS, optional=True, any_columns=True)

    def stages(self):
        return [Halver(), Adder()]


@pytest.mark.parametrize("shape", [(12,), (12, 2)])
def test_whole_frames_pass_from_stage_to_stage(shape):
    field, block = np.arange(np.prod(shape)).reshape(shape).astype(np.complex64), Both()
    sums, points = check_chunking(block, field, rate_hz=5.0)
    assert np.array_equal(points, field / 2)
    assert np.array_equal(sums, field.real.reshape(4, -1).sum(axis=1) / 2)
    assert block.report() == {"rate_hz": 5.0}
