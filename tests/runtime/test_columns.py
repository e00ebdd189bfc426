"""The check before launch settles how many columns each stream has."""

import numpy as np
import pytest

from solitonflow.blocks import FIELD, Head
from solitonflow.runtime import Block, Flowgraph, FlowgraphError, Input, Output
from solitonflow.runtime.testing import check_chunking

FIELD_OF_TWO = np.arange(20, dtype=np.complex64).reshape(10, 2)


class Pair(Block):
    output = Output(FIELD, any_columns=True)

    def output_columns(self, port):
        return 2

    def output_rate_hz(self):
        return 1.0

    def generate(self):
        yield FIELD_OF_TWO


class Doubler(Block):
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def work(self, field):
        return 2 * field


class Narrow(Doubler):
    input = Input(FIELD)


def chain(block):
    graph = Flowgraph()
    for name, each in {"pair": Pair(), "head": Head(items=7), "own": block}.items():
        graph.add(name, each)
    graph.connect("pair -> head -> own")
    graph.capture("own")
    return graph


@pytest.mark.parametrize("in_process", [True, False])
def test_columns_pass_through_ports_of_any_type_and_of_any_columns(in_process):
    assert np.array_equal(chain(Doubler()).run(in_process=in_process).captured["own"], 2 * FIELD_OF_TWO[:7])


def test_a_block_of_one_column_is_refused_before_launch():
    with pytest.raises(FlowgraphError, match=r"'own'.*takes one column of field, but 2 arrive.*any_columns"):
        chain(Narrow()).check()


@pytest.mark.parametrize("field", [FIELD_OF_TWO, FIELD_OF_TWO[:, 0]])
def test_the_harness_takes_the_columns_from_its_input(field):
    assert np.array_equal(check_chunking(Doubler(), field, rate_hz=1.0), 2 * field)
