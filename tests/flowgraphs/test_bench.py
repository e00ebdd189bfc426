import pytest

from solitonflow import lab

ALL_ON = {"linewidth_hz": 1e5, "converter_bits": 8, "osnr_db": 20}


def path_of_the_light(graph, end):
    feeds = {c.target.block: c.source.block for c in graph.connections}
    path = [end]
    while path[0] != "modulator":
        path.insert(0, feeds[path[0]])
    return path[1:-1]


@pytest.mark.parametrize(
    ("name", "end"),
    [
        ("pes-m16", "receiver.detector"),
        ("pes-dbp", "back_propagation"),
        ("pes-compare", "receiver.detector"),
        ("pes-compare", "sequence.receiver.detector"),
    ],
)
def test_the_instruments_stand_in_order_and_only_when_asked_for(name, end):
    assert path_of_the_light(lab.load(name), end) == ["fiber", "noise"]
    assert path_of_the_light(lab.load(name, ALL_ON), end) == [
        *("dac", "laser", "fiber", "noise_loading", "noise", "local_oscillator", "adc")
    ]


@pytest.mark.parametrize("fiber", [{}, {"fiber.noise": False}, {"fiber.length_km": 6000}])
def test_the_osnr_that_is_asked_for_is_the_one_that_is_measured(fiber):
    summary = lab.load("pes-m16", {"osnr_db": 18, **fiber}).run(frames=2, in_process=True).summary
    assert summary["osnr_db"] == pytest.approx(18, abs=0.15)


def test_solitons_bear_real_lasers_and_converters():
    graph = lab.load("pes-m16", {"linewidth_hz": 1e5, "converter_bits": 8})
    summary = graph.run(frames=2, in_process=True).summary
    assert (summary["frames"], summary["frame_errors"]) == (2, 0)
