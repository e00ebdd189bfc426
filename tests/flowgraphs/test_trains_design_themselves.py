"""The two soliton trains under design=auto, on links that their forecasts were not fitted to."""

from functools import partial

import pytest

from solitonflow import lab
from solitonflow.dsp.formats.pes.link import LinkDesign
from solitonflow.dsp.formats.phase.link import PhaseLink

TRAINS = [("pes-m16", {"receiver": "sequence"}), ("pes-phase", {})]
CROWDED = {"distance_km": 1200, "channels": 3, "spacing_hz": 4e9}


@pytest.mark.parametrize(("name", "settings"), TRAINS)
def test_among_neighbours_they_narrow_their_band_and_decode(name, settings):
    summary = lab.load(name, settings | CROWDED | {"design": "auto"}).run(1, in_process=True).summary
    assert (summary["frame_errors"], summary["warnings"]) == (0, [])
    assert 1.5e9 < summary["bandwidth_hz"] < 3.2e9


def test_the_fixed_train_of_the_paper_fails_there():
    graph = lab.load("pes-m16", CROWDED | {"receiver": "sequence"})
    assert graph.run(1, in_process=True).summary["frame_errors"] == 1


def test_there_is_no_design_for_the_papers_receiver_among_neighbours():
    with pytest.raises(ValueError, match="set receiver=sequence"):
        LinkDesign(design="auto", **CROWDED)


@pytest.mark.parametrize("name", ["pes-m16", "pes-phase"])
def test_alone_they_fill_the_band_that_they_are_given(name):
    settings = {"design": "auto", "distance_km": 700, "link.band_hz": 6e9, "polarisations": 2}
    summary = lab.load(name, settings).run(1, in_process=True).summary
    assert summary["frame_errors"] == 0 and summary["bandwidth_hz"] == pytest.approx(6e9, rel=0.03)


def test_what_is_set_is_kept():
    assert LinkDesign(design="auto", order=4, band_hz=2e9).order == 4
    assert LinkDesign(design="auto", shortest_pulse_ns=1.1).shortest_pulse_ns == 1.1
    assert LinkDesign(design="auto", custom_levels=[0, 1, 1.5, 2]).order == 4
    link = PhaseLink(design="auto", bandwidth_ghz=2, code_rate="4/5", **CROWDED)
    assert (link.bandwidth_ghz, link.code_rate) == (2, "4/5")


@pytest.mark.parametrize("kind", [partial(LinkDesign, design_receiver="sequence"), PhaseLink])
def test_a_changed_copy_chooses_anew(kind):
    alone = kind(design="auto", distance_km=1200)
    copy, fresh = alone.model_copy(update=CROWDED), kind(design="auto", **CROWDED)
    assert copy == fresh and copy.net_bit_rate < alone.net_bit_rate


@pytest.mark.parametrize("kind", [LinkDesign, PhaseLink])
def test_a_band_without_an_automatic_design_is_refused(kind):
    with pytest.raises(ValueError, match="band_hz is for design=auto"):
        kind(band_hz=5e9)


def test_pulses_that_are_too_short_for_the_fiber_are_refused():
    with pytest.raises(ValueError, match="no train of solitons is forecast to cross"):
        LinkDesign(design="auto", shortest_pulse_ns=0.1)
