"""From Python a wrong argument is refused in plain words, by an error that is caught as it always was."""

import pickle

import pytest
from pydantic import ValidationError

from solitonflow import blocks
from solitonflow.dsp.fiber import Fiber


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: blocks.Attenuator(los_db=3),
            "Attenuator: unknown parameter 'los_db'; did you mean 'loss_db'?",
        ),
        (lambda: blocks.Head(items="few"), "Head.items: should be a valid integer, "),
        (blocks.Framer, "Framer.link: a value is required"),
        (lambda: blocks.LinkDesign(order=3), "LinkDesign.order: the order must be a power of two"),
        (
            lambda: blocks.QamLink(distance=3),
            "QamLink has no setting 'distance'; did you mean 'distance_km'?",
        ),
        (lambda: Fiber(length_km=-1), "Fiber.length_km: should be greater than or equal to 0, not -1"),
        (lambda: setattr(blocks.LinkDesign(), "order", 4), "LinkDesign.order: it cannot be changed"),
    ],
)
def test_the_error_names_the_argument_and_the_cause(call, message):
    with pytest.raises(ValidationError) as caught:
        call()
    error = caught.value
    assert isinstance(error, ValueError) and str(error).startswith(message) and "pydantic" not in str(error)
    assert pickle.loads(pickle.dumps(error)).errors()[0]["loc"] == error.errors()[0]["loc"]
