"""The multiplexer and the demultiplexer on fields of any origin."""

import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.runtime import Flowgraph, FlowgraphError, SettingWarning
from solitonflow.runtime.testing import check_chunking

SPACING_HZ = 10e9


def channel(rate_hz, seed, seconds=2e-6, columns=2):
    count = round(rate_hz * seconds)
    spectrum = np.random.default_rng(seed).standard_normal((count, 2 * columns)).view(complex)
    kept = abs(np.fft.fftfreq(count, 1 / rate_hz)) < 4e9
    field = np.fft.ifft(spectrum * kept[:, None], axis=0) * np.hanning(count)[:, None]
    return (field if columns > 1 else field[:, 0]).astype(np.complex64)


FIELDS = {20e9: channel(20e9, 0), 13e9: channel(13e9, 1), 32e9: channel(32e9, 2, seconds=3e-6)}


def graph_of(*chain, fields=FIELDS, **settings):
    graph = Flowgraph()
    graph.add("mux", blocks.Multiplexer(spacing_hz=SPACING_HZ, **settings))
    for i, (rate_hz, field) in enumerate(fields.items()):
        graph.add(
            f"source{i}", blocks.ArraySource(items=field, sample_rate_hz=rate_hz, centre_frequency_hz=193e12)
        )
        graph.connect(f"source{i} -> mux.{f'neighbour{i}' if i else 'input'}")
    names = ["mux", *(f"part{i}" for i in range(len(chain)))]
    for before, name, block in zip(names, names[1:], chain, strict=False):
        graph.add(name, block)
        graph.connect(f"{before} -> {name}")
    graph.capture(names[-1])
    return graph


def output_of(graph, in_process=True):
    return next(iter(graph.run(in_process=in_process).captured.values()))


@pytest.mark.parametrize(("offset_hz", "rate_hz"), [(0, 20e9), (-10e9, 13e9), (10e9, 32e9)])
def test_each_channel_comes_back_at_its_own_rate(offset_hz, rate_hz):
    output = output_of(graph_of(blocks.Demultiplexer(offset_hz=offset_hz)))
    assert len(output) == pytest.approx(2e-6 * rate_hz, abs=1)
    sent = FIELDS[rate_hz][: len(output) - 500]
    assert np.linalg.norm(output[: len(sent)] - sent) < 1e-3 * np.linalg.norm(sent)


def test_both_executors_agree():
    outputs = [output_of(graph_of(), in_process) for in_process in (True, False)]
    assert outputs[0].tobytes() == outputs[1].tobytes()


def test_neither_block_depends_on_chunking():
    fields = [channel(20e9, seed, seconds) for seed, seconds in enumerate((3e-6, 4e-6, 3e-6))]
    wide = check_chunking(
        blocks.Multiplexer(spacing_hz=SPACING_HZ, bandwidth_hz=9e9), *fields, rate_hz=20e9, single_items=50
    )
    check_chunking(
        blocks.Demultiplexer(offset_hz=1e10, bandwidth_hz=9e9, sample_rate_hz=13e9),
        wide,
        rate_hz=49e9,
        single_items=50,
    )


def test_a_dropped_channel_is_gone_and_the_others_stay():
    def powers(*chain):
        spectrum = abs(np.fft.fft(output_of(graph_of(*chain, sample_rate_hz=60e9)), axis=0)) ** 2
        hertz = np.fft.fftfreq(len(spectrum), 1 / 60e9)
        return np.array([spectrum[abs(hertz - centre) < 4e9].sum() for centre in (-10e9, 0, 10e9)])

    assert powers(blocks.Demultiplexer(offset_hz=-10e9, drop=True)) / powers() == pytest.approx(
        [0, 1, 1], abs=1e-4
    )


@pytest.mark.parametrize("order", [1, 3])
def test_the_filter_has_its_shape(order):
    tone = np.exp(2j * np.pi * 3e9 / 20e9 * np.arange(20_000))
    output = output_of(graph_of(fields={20e9: tone}, bandwidth_hz=8e9, order=order))
    assert abs(output[len(output) // 2]) ** 2 == pytest.approx(2 ** -(0.75 ** (2 * order)), rel=1e-3)


def test_a_channel_that_is_picked_knows_its_optical_frequency():
    checked = graph_of(blocks.Demultiplexer(offset_hz=10e9), blocks.Attenuator())._prepare(None, 0)
    assert checked.blocks["part1"].facts_at("input") == {"centre_frequency_hz": 193e12 - 10e9}


def test_a_neighbour_that_ends_early_is_warned_of():
    with pytest.warns(UserWarning, match="neighbour1 ends before the measured channel"):
        output_of(graph_of(fields={20e9: FIELDS[20e9], 13e9: FIELDS[13e9][:5000]}))


def test_channels_that_overlap_are_warned_of():
    with pytest.warns(SettingWarning, match="overlap by 3 GHz"):
        graph_of(offsets_hz=[7e9, -10e9]).check()


@pytest.mark.parametrize(
    ("chain", "settings", "cause"),
    [
        ([], {"offsets_hz": [1e10]}, r"2 neighbour\(s\) are connected, but offsets_hz has 1"),
        ([], {"sample_rate_hz": 25e9}, "reach 15 GHz from the measured one"),
        ([], {"fields": {20e9: FIELDS[20e9], 13e9: FIELDS[13e9][:, 0]}}, "same number of polarisations"),
        ([blocks.Demultiplexer(drop=True)], {}, "cannot drop the measured channel"),
        ([blocks.Demultiplexer(offset_hz=20e9)], {}, "set bandwidth_hz"),
        (
            [blocks.Neighbours(channels=5, spacing_hz=1e10)],
            {},
            "join fields of your own with the block multiplexer",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(chain, settings, cause):
    with pytest.raises(FlowgraphError, match=cause):
        graph_of(*chain, **settings).check()
