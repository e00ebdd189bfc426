"""The synchroniser says why it finds no frames, and when it loses them."""

import numpy as np
import pytest

from solitonflow.dsp.formats.pes import sync
from solitonflow.dsp.link import LinkDesign

LINK = LinkDesign(code_rate="8/9", code_frame="short", distance_km=400)


@pytest.fixture(scope="module")
def six(send):
    return send(LINK, frames=6, seed=1)


def heard(train, field, link=LINK, chunks=1):
    synchroniser = sync.Synchroniser(link)
    for part in np.array_split(train.pulses("sequence", field.astype(np.complex64)), chunks):
        synchroniser.push(part)
    synchroniser.flush()
    return synchroniser.watch.news(), list(synchroniser.watch.counts.values())


def noise(count):
    return 1e-3 * np.random.default_rng(0).normal(size=2 * count).view(complex)


@pytest.mark.parametrize("filling", [np.zeros, noise])
def test_a_pause_before_and_after_the_signal_is_no_fault(six, filling):
    pause = filling(six.sample(4.3))
    news, (found, _, _) = heard(six, np.concatenate([pause, six.received, pause]))
    assert (news, found) == ([], 6)


def test_a_sound_stream_has_all_its_frames_found(six):
    assert heard(six, six.received) == ([], [6, 0, 0])


@pytest.mark.parametrize("chunks", [1, 50])
@pytest.mark.parametrize(("filling", "why"), [(np.zeros, "is dark"), (noise, "white noise")])
def test_an_outage_is_told_with_its_frames(six, filling, why, chunks):
    field, begin, end = six.received.copy(), six.sample(1.5), six.sample(3.5)
    field[begin:end] = filling(end - begin)
    [said], counts = heard(six, field, chunks=chunks)
    assert said.startswith("lock lost at frame 2 (no signal") and why in said
    assert said.endswith("acquired again at frame 4") and counts == [4, 2, 1]


def test_a_cut_is_told_and_the_next_frame_is_found(six):
    [said], counts = heard(six, np.delete(six.received, slice(six.sample(2.3), six.sample(2.6))))
    assert "lock lost at frame 2" in said and "cut out" in said and "again at frame 3" in said
    assert counts == [5, 1, 1]


@pytest.mark.parametrize(("settings", "word"), [({"order": 8}, "shorter"), ({"order": 64}, "longer")])
def test_another_design_never_counts_as_locked(six, settings, word):
    [said], (found, _, lost) = heard(
        six, six.received, LinkDesign(**LINK.model_dump(exclude_unset=True) | settings)
    )
    assert said.startswith(f"no lock: the frames are {word}") and (found, lost) == (0, 0)


def test_a_signal_with_no_preamble_is_not_blamed_on_its_pulses(six):
    [said], (found, _, _) = heard(six, six.received[::-1])
    assert said.startswith("no lock: something arrives") and found == 0
