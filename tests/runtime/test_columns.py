"""The check before launch settles how many columns each stream has."""

import cloudpickle
import numpy as np
import pytest

from solitonflow.blocks import FIELD, Head
from solitonflow.runtime import (
    Block,
    Flowgraph,
    FlowgraphError,
    Input,
    Output,
    RunError,
    each_column,
    tunable,
)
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
    with pytest.raises(
        FlowgraphError, match=r"'own'.*takes one column of field, but 2.*each_column.*any_columns"
    ):
        chain(Narrow()).check()


@pytest.mark.parametrize("field", [FIELD_OF_TWO, FIELD_OF_TWO[:, 0]])
def test_the_harness_takes_the_columns_from_its_input(field):
    assert np.array_equal(check_chunking(Doubler(), field, rate_hz=1.0), 2 * field)


class Late(Block):
    """Adds noise, and holds back as many items as its column's first value says."""

    gain: float = tunable(1.0)
    input = Input(FIELD)
    output = Output(FIELD)

    def start(self):
        self._held, self._delay, self._rng = np.zeros(0, np.complex64), None, self.rng()

    def work(self, field):
        assert field.ndim == 1 and not field.flags.writeable
        noisy = self.gain * field + 1j * self._rng.random(len(field))
        self._held = np.append(self._held, noisy.astype(np.complex64))
        if self._delay is None and len(field):
            self._delay = 3 * int(field[0].real)
        given, self._held = np.split(self._held, [max(0, len(self._held) - (self._delay or 0))])
        return given

    def flush(self):
        return self._held

    def report(self):
        return {"delay": self._delay}


def test_each_column_gets_a_copy_with_its_own_state_and_noise(in_process):
    graph = cloudpickle.loads(cloudpickle.dumps(chain(each_column(Late(gain=2)))))
    result = graph.run(in_process=in_process)
    assert np.array_equal(result.captured["own"].real, 2 * FIELD_OF_TWO[:7].real)
    assert not np.any(result.captured["own"].imag[:, 0] == result.captured["own"].imag[:, 1])
    assert result.reports["own"] == {"by_column": [{"delay": 0}, {"delay": 3}]}


def test_each_column_does_not_depend_on_chunking_and_takes_one_column_too():
    assert check_chunking(each_column(Late)(), FIELD_OF_TWO, rate_hz=1.0).shape == (10, 2)
    assert check_chunking(each_column(Late()), FIELD_OF_TWO[:, 1], rate_hz=1.0).shape == (10,)


def test_copies_that_give_different_numbers_of_items_fail():
    class Loses(Late):
        def flush(self):
            return None

    with pytest.raises(RunError, match="different numbers of items"):
        chain(each_column(Loses())).run(in_process=True)


def test_a_file_names_each_column_before_a_type_and_tuning_reaches_every_copy(load, eventually):
    text = """
        connections = ["source -> add -> sink"]
        blocks = { source.type = "columns", add = { type = "add", amount = 1 }, sink.type = "discard" }
    """
    graph = load(load(text, swap={"add": "each_column:add"}).to_toml())
    graph.capture("add")
    with graph.start(in_process=True) as run:
        eventually(lambda: run.snapshot().get("rows"))
        run.tune("add", "amount", 2)
        rows = run.snapshot()["rows"]
        eventually(lambda: run.snapshot()["rows"] > rows + 2)
    assert run.wait().captured["add"][[0, -1]].tolist() == [[1, 11], [2, 12]]
