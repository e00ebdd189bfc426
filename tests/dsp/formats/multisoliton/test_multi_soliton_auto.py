"""The multi-soliton link's automatic design."""

import pickle

import pytest

from solitonflow import lab
from solitonflow.blocks import MultiSolitonLink, MultiSolitonModulator

PAPER = {"beta2_ps2_per_km": -21.137, "gamma_per_w_km": 1.4, "span_km": 80, "noise_figure_db": 5}


def auto(**settings):
    return MultiSolitonLink(design="auto", **settings)


@pytest.mark.parametrize(
    ("settings", "least_efficiency"),
    [
        (
            {f"link.{name}": value for name, value in PAPER.items()}
            | {"distance_km": 1000, "amplifier": "raman"},
            3.0,
        ),
        ({"linewidth_hz": 1e5, "distance_km": 2880}, 1.7),
        ({"polarisations": 2, "link.pmd_ps_sqrt_km": 0.1}, 4.5),
        ({"channels": 3, "spacing_hz": 15e9}, 0.45),
    ],
)
def test_a_design_decodes_at_the_rate_that_it_expects(settings, least_efficiency):
    graph = lab.load("multi-soliton", set={"design": "auto", **settings})
    summary = graph.run(frames=2, seed=5, in_process=True).summary
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (2, 0, [])
    assert summary["net_bit_rate"] == pytest.approx(graph.blocks["modulator"].link.net_bit_rate, rel=0.002)
    assert summary["spectral_efficiency"] > least_efficiency


def test_a_band_is_kept_to_and_a_wider_one_carries_more():
    links = [auto(band_hz=band_hz) for band_hz in (2e9, 8e9, 32e9)]
    assert all(link.extent.band / link.scale.time_unit_s < 1.02 * link.band_hz for link in links)
    assert links[2].net_bit_rate > 1.5 * links[1].net_bit_rate > 3 * links[0].net_bit_rate


@pytest.mark.parametrize(
    "given",
    [
        {"time_unit_ps": 70},
        {"phase_bits": (3,)},
        {"code_rate": "3/4"},
        {"burst_ns": 3},
        {"eigenvalues": ((0, 0.3), (0, 0.6))},
    ],
    ids=str,
)
def test_what_is_given_is_kept(given):
    link = auto(**given)
    assert {name: link.chosen[name] for name in given} == given
    assert link.chosen != auto().chosen
    assert link.code.rate == link.code_rate


def test_the_choice_is_made_once_and_anew_for_a_changed_copy():
    link = auto()
    chosen = link.chosen
    assert MultiSolitonModulator(link=link).link.chosen == pickle.loads(pickle.dumps(link)).chosen == chosen
    assert link.model_copy(update={"distance_km": 5000}).chosen == auto(distance_km=5000).chosen != chosen
    assert MultiSolitonLink(**chosen).net_bit_rate == link.net_bit_rate


def test_back_to_back_it_is_that_of_the_usual_distance():
    assert auto(distance_km=0).chosen == auto().chosen


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"design": "auto", "time_unit_ps": 3}, "no bursts of solitons are forecast"),
        ({"band_hz": 1e10}, "is for design=auto"),
    ],
)
def test_what_cannot_be_designed_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        MultiSolitonLink(**settings)
