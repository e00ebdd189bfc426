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


def test_a_threshold_below_the_sum_of_two_tails_in_phase_is_warned_of():
    settings = {"detector.threshold": 0.5}
    with pytest.warns(UserWarning, match="does not dip"):
        lab.load("pes-paper", settings).check()
