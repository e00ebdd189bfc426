"""tests/data/design.json comes from an independent Blahut–Arimoto implementation; see its "about"."""

import doctest
import importlib
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from solitonflow.dsp import design

REFERENCE = json.loads((Path(__file__).parents[2] / "data" / "design.json").read_text())
ORDERS = [2, 4, 8, 16, 32, 64]


def draw(sent, sigma2, rng):
    return sigma2 / 4 * rng.noncentral_chisquare(4, 4 * sent / sigma2)


@pytest.mark.parametrize(
    "name", ["channel", "free_levels", "link", "parity", "rates", "shaping", "signalling"]
)
def test_the_examples_in_docstrings_run(name):
    result = doctest.testmod(importlib.import_module(f"solitonflow.dsp.design.{name}"))
    assert result.attempted and not result.failed


@pytest.mark.parametrize("sigma2", [4.0, 0.1, 1e-3])
def test_the_density_is_a_scaled_noncentral_chi_square_and_a_gamma_at_zero(sigma2):
    psi = 1.3 + np.linspace(-1, 1, 9) * min(1.2, 4 * math.sqrt(sigma2))
    expected = stats.ncx2.logpdf(psi, 4, 4 * 1.3 / sigma2, scale=sigma2 / 4)
    np.testing.assert_allclose(design.log_density(psi, 1.3, sigma2), expected, atol=1e-8)
    np.testing.assert_allclose(
        design.log_density(psi, 0, sigma2), stats.gamma.logpdf(psi, 2, scale=sigma2 / 2)
    )


def test_the_log_density_is_finite_and_peaks_at_the_nearest_level_at_extreme_snr():
    logs = design.log_density(np.array([-1, 0, 0.7, 2, 1e6])[:, None], design.constellation(4), 1e-12)
    assert np.isfinite(logs).all()
    assert logs.argmax(axis=1).tolist() == [0, 0, 1, 3, 3]


def test_a_slot_holds_all_but_delta_of_its_solitons_energy():
    levels = np.array([0.3, 2.0])
    np.testing.assert_allclose(np.tanh(levels * design.durations(levels, 0.02)), 0.98)


@pytest.mark.parametrize("point", REFERENCE["points"], ids=lambda p: f"{p['order']}-{p['sigma2']}")
def test_a_design_matches_the_reference(point):
    found = design.optimise(point["order"], sigma2=point["sigma2"], code_rate=point["code_rate"]).as_dict()
    for key, expected in point.items():
        assert found[key] == pytest.approx(expected, abs=1e-3 if key == "pmf" else 1e-4), key
    rate = design.achievable_rate(point["pmf"], point["sigma2"], point["code_rate"])
    assert rate == pytest.approx(point["achievable_rate"], abs=1e-4)
    rate = design.time_scaled_mi(design.constellation(point["order"]), point["pmf"], point["sigma2"])
    assert rate == pytest.approx(point["time_scaled_mi"], abs=1e-4)


@pytest.mark.parametrize("case", REFERENCE["noiseless"], ids=lambda case: case["order"])
def test_lemma_1_matches_the_reference_and_is_the_optimisers_limit(case):
    lemma = design.noiseless(design.constellation(case["order"]))
    assert lemma.rate == pytest.approx(case["capacity"], abs=1e-6)
    np.testing.assert_allclose(lemma.pmf, case["pmf"], atol=1e-6)
    np.testing.assert_allclose(design.optimise(case["order"], snr_db=60).pmf, lemma.pmf, atol=1e-7)


@pytest.mark.parametrize("case", REFERENCE["capacity"], ids=lambda case: case["sigma2"])
def test_capacity_matches_the_reference_and_is_reached_by_its_own_levels(case):
    found = design.capacity(sigma2=case["sigma2"])
    assert found.rate == pytest.approx(case["capacity"], abs=1e-3)
    assert design.time_scaled_mi(found.levels, found.pmf, found.sigma2) == pytest.approx(found.rate)


@pytest.mark.parametrize("snr_db", [0, 10, 17, 25, 36, 48, 60])
def test_capacity_is_tight_against_its_bound_and_above_every_linear_constellation(snr_db):
    found = design.capacity(snr_db=snr_db, delta=0.02)
    assert found.snr_db == pytest.approx(snr_db, abs=2e-3)
    assert found.bound * (1 - 2e-4) <= found.rate <= found.bound
    for order in 2, 8, 64:
        assert design.optimise(order, sigma2=found.sigma2, delta=0.02).time_scaled_mi <= found.bound


def test_rates_agree_with_a_monte_carlo_run():
    link = design.optimise(8, snr_db=24, code_rate="3/4")
    levels, rng = design.constellation(8), np.random.default_rng(0)

    def estimate(rows, pmf):
        sent = rng.choice(len(rows), 100_000, p=pmf)
        received = draw(levels[rows][sent], link.sigma2, rng)[:, None]
        posterior = pmf * np.exp(design.log_density(received, levels[rows], link.sigma2))
        posterior /= posterior.sum(axis=1, keepdims=True)
        labels = np.arange(len(rows)) ^ np.arange(len(rows)) >> 1
        wrong = labels ^ labels[sent, None]
        doubt = -sum(np.log2((posterior * (wrong >> i & 1 == 0)).sum(axis=1)).mean() for i in range(3))
        source = stats.entropy(pmf, base=2)
        mutual = source + np.log2(posterior[np.arange(len(sent)), sent]).mean()
        return np.array([mutual, source - doubt, pmf @ design.durations(levels)[rows]])

    shaped = estimate(list(range(8)), link.pmf)
    parity = estimate(list(link.parity_indices), np.full(4, 0.25))
    both = link.time_sharing_ratio * shaped + (1 - link.time_sharing_ratio) * parity
    assert link.time_scaled_mi == pytest.approx(shaped[0] / shaped[2], abs=0.006)
    assert link.achievable_rate == pytest.approx(both[1] / both[2], abs=0.006)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.sampled_from(ORDERS), st.floats(0, 60), st.floats(1e-12, 0.99))
def test_any_design_has_the_snr_asked_for_and_its_rates_in_order(order, snr_db, delta):
    link = design.optimise(order, snr_db=snr_db, delta=delta)
    levels = design.constellation(order)
    assert 10 * math.log10(4 * link.pmf @ levels / link.sigma2) == pytest.approx(snr_db, abs=1e-6)
    assert link.pmf.min() >= 0 and link.pmf.sum() == pytest.approx(1)
    best = link.time_scaled_mi * (1 + 1e-7)
    assert 0 < link.uniform_fixed_mi <= link.uniform_dynamic_mi <= best
    assert link.on_off_mi <= best and max(link.achievable_rates.values()) <= best
    assert link.time_scaled_mi <= design.noiseless(levels, delta).rate * (1 + 1e-7)
    nearby = 0.99 * link.pmf + 0.01 * np.random.default_rng(order).dirichlet(np.ones(order))
    assert design.time_scaled_mi(levels, nearby, link.sigma2, delta) <= best


def test_theorem_1_is_given_for_all_eleven_code_rates():
    link = design.optimise(16, snr_db=35)
    assert len(link.achievable_rates) == 11
    for code_rate, rate in link.achievable_rates.items():
        assert design.optimise(16, sigma2=link.sigma2, code_rate=code_rate).achievable_rate == rate


def test_without_noise_on_off_keying_sends_the_code_rate_in_each_slot():
    link = design.optimise(2, snr_db=40, code_rate=0.75)
    slot = math.log(399) / 4
    assert link.transmission_rate == pytest.approx(0.75 / slot)
    assert link.achievable_rate == pytest.approx(1 / slot)


def test_the_baselines_have_their_closed_forms_without_noise_and_an_snr_of_their_own():
    slot = math.log(399) / 4
    assert design.baselines(4, snr_db=60) == pytest.approx((2 / (3 * slot), 2 / (6.5 / 4 * slot), 1 / slot))
    assert design.baselines(8, snr_db=20) == pytest.approx(design.baselines(8, sigma2=0.04))


@pytest.mark.parametrize("order", [4, 8])
def test_algorithm_1_finds_the_best_set_except_for_eight_levels_at_medium_snr(order):
    levels = design.constellation(order)
    for snr_db in range(0, 61, 2):
        link = design.optimise(order, snr_db=snr_db)
        sets = sorted(link.greedy_order), list(design.exhaustive_parity(order, link.sigma2))
        if order == 8 and 23 < snr_db < 31:
            greedy, best = (
                design.time_scaled_mi(levels[s], np.ones(len(s)) / len(s), link.sigma2) for s in sets
            )
            assert 0.89 * best < greedy < best
        else:
            assert sets[0] == sets[1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: design.optimise(12, snr_db=20), "power of two"),
        (lambda: design.optimise(4), "exactly one"),
        (lambda: design.optimise(4, sigma2=0.1, snr_db=20), "exactly one"),
        (lambda: design.optimise(4, sigma2=0), "sigma2"),
        (lambda: design.optimise(4, snr_db=math.nan), "snr_db"),
        (lambda: design.optimise(4, snr_db=20, delta=1), "delta"),
        (lambda: design.optimise(4, snr_db=20, code_rate="1/0"), "code rate"),
        (lambda: design.optimise(4, snr_db=20, code_rate=1.5), "code rate"),
        (lambda: design.capacity(sigma2=1e-9), "at least"),
        (lambda: design.capacity(snr_db=90), "68 dB"),
        (lambda: design.noiseless([1, 1]), "different"),
        (lambda: design.time_scaled_mi([0, 2], [0.5, 0.6], 0.1), "sum to 1"),
        (lambda: design.time_scaled_mi([-1, 2], [0.5, 0.5], 0.1), "negative"),
        (lambda: design.exhaustive_parity(32, 0.1), "up to 16"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: design.log_density(np.array([1.1j]), 1.0, 0.01), "received must be real"),
        (lambda: design.log_density(1.1, np.array([1j]), 0.01), "sent must be real"),
        (lambda: design.durations(np.array([1 + 1j, 1 + 2j])), "imaginary part"),
        (lambda: design.noiseless(np.array([False, True])), "levels must be given in numbers"),
        (lambda: design.time_scaled_mi([0, 2], np.array([0.5, 0.5 + 1j]), 0.01), "pmf must be real"),
        (lambda: design.optimise(4, sigma2=np.complex128(0.01 + 1j)), "sigma2 must be real"),
        (lambda: design.optimise(4, snr_db=True), "snr_db must be given in numbers"),
        (lambda: design.optimise(4, snr_db=[20, 30]), "snr_db must be one number"),
        (lambda: design.optimise(4, snr_db=20, code_rate=True), "code rate must be a fraction"),
    ],
)
def test_no_other_kind_of_value_is_taken_for_a_real_number(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
