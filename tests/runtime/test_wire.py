import json
from pathlib import Path

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.runtime import PortType, Tag
from solitonflow.runtime.core import limits
from solitonflow.runtime.core.ports import Chunk
from solitonflow.runtime.executors import wire

FIELD = PortType("field", "<c8", sampled=True)
ITEMS = np.array([1 + 2j, -0.5j], "<c8")
TAGS = (Tag(2**40 + 1, "note", {"a": [1, 2.5, None]}),)
SAMPLE = {
    name: [bytes.fromhex(frame) for frame in frames]
    for name, frames in json.loads((Path(__file__).parents[1] / "data/wire-v1.json").read_text()).items()
}


def read_or_refuse(frames):
    try:
        message = wire.decode(frames, FIELD)
    except wire.WireError:
        return
    assert isinstance(message, wire.Message)


def test_version_1_is_still_read():
    found = {name: wire.decode(frames, FIELD) for name, frames in SAMPLE.items()}
    assert found["open"] == wire.Open("field", "<c8", 2e10)
    assert (found["data"].offset, found["data"].chunk.tags) == (2**40, TAGS)
    assert np.array_equal(found["data"].chunk.items, ITEMS)
    assert (found["end"], found["credit"]) == (wire.End(2**40 + 2), wire.Credit(4))


def test_data_is_a_msgpack_header_and_the_raw_items():
    header, payload = wire.encode(wire.Data(5, Chunk(ITEMS)))
    assert msgpack.unpackb(header) == {"version": 1, "kind": "data", "offset": 5, "tags": []}
    assert bytes(payload) == ITEMS.tobytes()


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ([msgpack.packb({"version": 2, "kind": "end", "offset": 0})], "wire format 2"),
        ([b"GET / HTTP/1.1\r\n"], "not msgpack"),
        ([b"\xdd\xff\xff\xff\xff" * 100], "not msgpack"),
        ([b"\x91" * 5000], "not msgpack"),
        ([SAMPLE["data"][0], b"odd"], "no whole number"),
        ([SAMPLE["data"][0], bytes(limits.MESSAGE_BYTES + 8)], "exceeds the limit"),
        (wire.encode(wire.Open.of(PortType("bits", np.uint8))), "sends 'bits'"),
        ([], "header is missing"),
    ],
)
def test_a_bad_message_is_refused_with_its_cause(frames, message):
    with pytest.raises(wire.WireError, match=message):
        wire.decode(frames, FIELD)


def test_damaged_messages_are_read_or_refused():
    rng = np.random.default_rng(0)
    for frames in list(SAMPLE.values()) * 2000:
        header = bytearray(frames[0])
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(header) + 1)
            header[at : at + rng.integers(3)] = rng.bytes(rng.integers(3))
        read_or_refuse([bytes(header), *frames[1:]])


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.sampled_from(list(SAMPLE)), st.data())
def test_headers_with_any_values_are_read_or_refused(name, data):
    header = msgpack.unpackb(SAMPLE[name][0])
    header[data.draw(st.sampled_from(list(header)))] = data.draw(VALUES)
    read_or_refuse([msgpack.packb(header), *SAMPLE[name][1:]])
