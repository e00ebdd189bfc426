"""The paper's link with blocks inserted, settings tuned and the user's own parts, as a user runs it."""

import re
import time

import numpy as np
import pytest

from solitonflow import lab

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
both = pytest.mark.parametrize("receiver", ["paper", "sequence"])
SHORT = {"code_rate": "8/9", "link.code_frame": "short"}


@pytest.fixture
def lossy(tmp_path):
    """Loads pes-m16 with an attenuator before its receiver."""
    path = tmp_path / "lossy.toml"
    path.write_text(
        'version = 1\nextends = "pes-m16"\n'
        '[inserts]\nloss = { type = "attenuator", before = "receiver", loss_db = 0 }\n'
    )
    return lambda settings: lab.load(path, set=SHORT | settings)


def run(graph, frames=2):
    return graph.run(frames=frames, seed=2, in_process=True).summary


@both
def test_a_small_loss_is_nothing_to_an_adaptive_receiver_and_a_nominal_one_warns(lossy, receiver):
    adaptive, nominal, told = (
        run(lossy({"receiver": receiver, "calibration": calibration, "loss.loss_db": loss_db}))
        for calibration, loss_db in (("adaptive", 0.1), ("nominal", 0.1), ("nominal", 0))
    )
    assert adaptive["frame_errors"] == told["frame_errors"] == 0
    assert adaptive["warnings"] == told["warnings"] == []
    (warning,) = (text for text in nominal["warnings"] if "block 'meter'" not in text)
    assert "does not fit the nominal calibration" in warning and "% lower" in warning


@both
@pytest.mark.parametrize(
    ("settings", "reasons"),
    [
        ({"calibration": "nominal", "loss.loss_db": 30}, ["30.0 dB too weak", "next to no pulses"]),
        ({"calibration": "nominal", "fiber.length_km": 6000}, ["times as wide"]),
        ({"fiber.gamma_per_w_km": 0, "fiber.length_km": 40_000}, ["no lock"]),
    ],
)
def test_a_receiver_in_trouble_says_why(lossy, receiver, settings, reasons):
    said = " ".join(run(lossy({"receiver": receiver} | settings))["warnings"])
    assert [reason for reason in reasons if reason not in said] == []


@both
def test_the_receiver_settles_after_a_tuning(lossy, receiver):
    def counts_after(frames):
        deadline = time.monotonic() + 200
        while ((counts := running.snapshot()).get("frames") or 0) < frames:
            assert time.monotonic() < deadline and not running.done
            time.sleep(0.02)
        return counts

    with lossy({"receiver": receiver}).start(frames=0, seed=2, in_process=True) as running:
        counts_after(2)
        for block, parameter, value in (("loss", "loss_db", 12), ("noise", "level", 0.02)):
            running.tune(block, parameter, value)
            assert counts_after(6)["frame_errors"] <= 1


def write_alist(path, n, checks):
    """A random code whose bits are in three checks each, and whose last check is the sum of two others."""
    rng = np.random.default_rng(n)
    matrix = np.zeros((checks, n), int)
    for column in matrix.T:
        column[np.argsort(matrix[:-1].sum(axis=1) + rng.random(checks - 1) * 2)[:3]] = 1
    matrix[-1] = matrix[0] ^ matrix[1]
    weights = matrix.sum(axis=0), matrix.sum(axis=1)
    lines = [(n, checks), [each.max() for each in weights], *weights]
    lines += [np.flatnonzero(ones) + 1 for ones in (*matrix.T, *matrix)]
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    return path


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("pes-m16", {}),
        ("pes-m16", {"calibration": "nominal"}),
        ("pes-m8", {}),
        ("pes-sequence", {"distance_km": 5920}),
        ("pes-model", {}),
        ("unshaped", {"order": 8, "distance_km": 2000}),
    ],
)
@pytest.mark.parametrize(("n", "checks"), [(403, 102), (2004, 402)])
def test_a_short_code_whose_bits_do_not_fill_the_symbols_works_from_the_first_frame(
    tmp_path, name, settings, n, checks
):
    graph = lab.load(name, set={"link.code_file": write_alist(tmp_path / "my.alist", n, checks)} | settings)
    link, summary = graph.shared["link"], run(graph, 4)
    assert link.code.k == n - checks + 1 and link.code.k % link.bits_per_symbol
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (4, 0, [])
    assert summary["pre_fec_bits"] == 4 * n


@both
def test_own_uneven_levels_and_an_own_distribution_decode(receiver):
    own = {"link.custom_levels": [0, 0.5, 0.9, 1.05], "link.custom_pmf": [0.3, 0.1, 0.25, 0.35]}
    graph = lab.load("pes-m16", set=SHORT | own | {"receiver": receiver})
    graph.capture("nft")
    result = graph.run(frames=2, in_process=True)
    assert result.summary["frame_errors"] == 0
    assert np.quantile(result.captured["nft"]["eigenvalue"].imag, 0.8) == pytest.approx(1.05, rel=0.04)


def test_the_trellis_learns_a_channel_whose_interaction_back_propagation_has_undone():
    told, untold = (
        run(lab.load("pes-dbp", set=SHORT | {"distance_km": 11_680, "calibration": calibration}))
        for calibration in ("nominal", "adaptive")
    )
    assert 0 < untold["pre_fec_ber"] < 1.5 * told["pre_fec_ber"]


@both
def test_a_nominal_receiver_does_not_warn_of_a_true_link_without_noise(lossy, receiver):
    assert run(lossy({"receiver": receiver, "calibration": "nominal", "distance_km": 0}))["warnings"] == []


@pytest.mark.parametrize("name", ["pes-m4", "pes-m16", "pes-sequence", "pes-paper", "pes-dbp", "unshaped"])
def test_back_to_back_it_decodes_without_a_word(name):
    summary = lab.load(name, {"distance_km": 0, "osnr_db": 25}).run(1, in_process=True).summary
    assert (summary["frame_errors"], summary["warnings"]) == (0, [])


@both
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("osnr_db", "why"), [(-30, "no signal"), (-10, "no lock"), (0, "no lock|NGMI"), (8, "NGMI")]
)
def test_when_every_frame_fails_one_reason_is_given(receiver, osnr_db, why):
    summary = lab.load("pes-m16", {"receiver": receiver, "osnr_db": osnr_db}).run(1, in_process=True).summary
    [said] = summary["warnings"]
    assert summary["frame_errors"] == 1 and re.search(why, said)
