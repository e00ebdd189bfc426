"""Why the paper's links end near 3000 km."""

import pytest

from solitonflow import lab


def frame_errors(distance_km, **settings):
    graph = lab.load("pes-paper", {"order": 4, "distance_km": distance_km, **settings})
    return graph.run(frames=1, in_process=True).summary["frame_errors"]


def test_pulses_in_phase_end_the_link_within_a_tenth_of_the_papers_distance():
    assert (frame_errors(0.9 * 3200), frame_errors(1.1 * 3200)) == (0, 1)


def test_it_ends_there_without_noise_too():
    assert frame_errors(1.1 * 3200, **{"fiber.noise": False}) == 1


def test_alternating_signs_alone_take_it_twice_as_far():
    assert frame_errors(2 * 3200, **{"link.pulse_signs": "alternating"}) == 0


def test_the_threshold_ends_it_and_not_the_pull_between_pulses():
    assert frame_errors(2400, **{"detector.threshold": 0.65}) == 1
    assert frame_errors(8000, **{"link.custom_pmf": [0.38, 0, 0.24, 0.38]}) == 0


def test_eight_levels_reach_the_papers_distance_with_the_threshold_as_high_as_the_others_have_it():
    assert [frame_errors(3040, order=8, **{"detector.threshold": share}) for share in (0.75, 0.875)] == [1, 0]


def test_a_threshold_below_the_sum_of_two_tails_in_phase_is_warned_of():
    settings = {"detector.threshold": 0.5}
    with pytest.warns(UserWarning, match="does not dip"):
        lab.load("pes-paper", settings).check()
