"""What a stream says of itself passes through blocks that know nothing of it."""

import numpy as np
import pytest

from solitonflow.blocks import FIELD, ArraySource, Head
from solitonflow.runtime import Block, Flowgraph, Input, Output, Tag
from solitonflow.runtime.testing import check_chunking, output_tags

TAGS = [Tag(0, "stream.colour", "red"), Tag(3, "mark", 1), Tag(41, "stream.colour", "blue")]


class Plain(Block):
    input = Input(FIELD)
    output = Output(FIELD)

    def work(self, field):
        return field


class Twice(Plain):
    def output_rate_hz(self):
        return 2 * self.input_rate_hz

    def work(self, field):
        return np.repeat(field, 2)


class Half(Plain):
    def output_rate_hz(self):
        return self.input_rate_hz / 2

    def frame_lengths(self):
        return (10,)

    def work(self, field):
        return field[::2]


class Delay(Plain):
    def start(self):
        self._lead = np.zeros(7, np.complex64)

    def work(self, field):
        if not len(field):
            return None
        lead, self._lead = self._lead, self._lead[:0]
        return np.append(lead, field)


def tags_after(block):
    check_chunking(block, np.ones(100, np.complex64), rate_hz=1.0, tags={"input": TAGS})
    return output_tags(block)["output"]


@pytest.mark.parametrize(("block", "offset"), [(Plain(), 41), (Twice(), 82), (Half(), 21), (Delay(), 48)])
def test_a_carried_tag_keeps_its_time(block, offset):
    assert tags_after(block) == [TAGS[0], TAGS[2]._replace(offset=offset)]


def test_a_block_that_passes_tags_on_itself_does_not_double_them():
    assert tags_after(Head(items=100)) == TAGS


class Asker(Block):
    input = Input(FIELD)

    def work(self, field):
        pass

    def report(self):
        return dict(self.facts_at("input"))


@pytest.mark.parametrize("in_process", [True, False])
def test_facts_pass_through_a_users_block(in_process):
    graph = Flowgraph()
    graph.add("source", ArraySource(items=np.ones(10), sample_rate_hz=1, centre_frequency_hz=194e12))
    graph.add("own", Twice())
    graph.add("asker", Asker())
    graph.connect("source -> own -> asker")
    assert graph.run(in_process=in_process).reports["asker"] == {"centre_frequency_hz": 194e12}
