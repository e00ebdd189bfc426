import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp import ldpc
from solitonflow.dsp.ldpc import decoder, plain
from solitonflow.dsp.ldpc.llrs import as_llrs

REFERENCE = json.loads((Path(__file__).parents[2] / "data" / "dvbs2_codewords.json").read_text())
NAMES = list(REFERENCE["codes"])

seeded = settings(derandomize=True, deadline=None, max_examples=30)
seeds = st.integers(0, 2**32)


def named(name):
    frame, numerator, denominator = name.split("_")
    return ldpc.dvbs2(f"{numerator}/{denominator}", frame=frame)


def random_codeword(code, rng):
    return code.encode(rng.integers(0, 2, code.k, np.uint8))


def bpsk_frames(code, eb_n0_db, count, seed=0):
    """Information bits, and their codeword's LLRs after BPSK in Gaussian noise."""
    rng = np.random.default_rng(seed)
    variance = code.n / code.k / 2 / 10 ** (eb_n0_db / 10)
    for _ in range(count):
        codeword = random_codeword(code, rng)
        yield codeword[: code.k], 2 / variance * rng.normal(1 - 2.0 * codeword, variance**0.5)


def is_right(result, bits):
    return result.converged and np.array_equal(result.bits, bits)


def test_the_reference_covers_all_21_codes():
    assert len({named(name) for name in NAMES}) == 21


@pytest.mark.parametrize("name", NAMES)
def test_the_encoder_gives_gnu_radios_codeword(name):
    code, expected = named(name), REFERENCE["codes"][name]
    assert (code.n, code.k) == (expected["n"], expected["k"])
    message = hashlib.shake_256(REFERENCE["message"].encode()).digest(code.k // 8)
    codeword = code.encode(np.unpackbits(np.frombuffer(message, np.uint8)))
    assert codeword.dtype == np.uint8
    assert hashlib.sha256(np.packbits(codeword)).hexdigest() == expected["sha256"]


@seeded
@given(st.sampled_from(NAMES), seeds)
def test_any_codeword_is_the_plain_one_and_satisfies_every_check(name, seed):
    code = named(name)
    codeword = random_codeword(code, np.random.default_rng(seed))
    checks, bits = plain.edges(code)
    assert not np.any(np.bincount(checks, codeword[bits]) % 2)
    assert np.array_equal(codeword, plain.encode(code, codeword[: code.k]))


@pytest.mark.parametrize("name", NAMES)
def test_every_code_decodes_within_2_db_of_capacity(name):
    code = named(name)
    rate = code.k / code.n
    limit_db = np.interp(rate, [0.2, 1 / 3, 0.5, 2 / 3, 0.8, 0.9], [-0.96, -0.5, 0.19, 1.06, 2.04, 3.2])
    for bits, llr in bpsk_frames(code, limit_db + 2, 3):
        result = code.decode(llr)
        assert is_right(result, bits)
        assert result.iterations > 0


@pytest.mark.parametrize(("rate", "eb_n0_db"), [("1/4", 0.7), ("1/2", 1.2), ("8/9", 4.0)])
def test_the_kernel_needs_about_as_many_iterations_as_exact_sum_product(rate, eb_n0_db):
    code = ldpc.dvbs2(rate, "short")
    fast = exact = 0
    for bits, llr in bpsk_frames(code, eb_n0_db, 3):
        ours, plainly = code.decode(llr), plain.decode(code, llr)
        assert is_right(ours, bits) and is_right(plainly, bits)
        fast, exact = fast + ours.iterations, exact + plainly.iterations
    assert fast == pytest.approx(exact, rel=0.1)


@seeded
@given(st.sampled_from(NAMES), seeds, st.sampled_from([14, 18, 1000, 1e38, 1e300, np.inf]))
def test_saturated_llrs_with_erasures_and_certain_mistakes_are_decoded(name, seed, size):
    code, rng = named(name), np.random.default_rng(seed)
    codeword = random_codeword(code, rng)
    llr = size * (1 - 2.0 * codeword)
    llr[rng.integers(0, code.n, code.n // 100)] = 0
    llr[rng.integers(0, code.n, 20)] *= -1
    burst = rng.integers(0, code.k - 24)
    llr[burst : burst + 24] *= -1
    assert np.array_equal(code.decode(llr).bits, codeword[: code.k])


@pytest.mark.parametrize("name", NAMES)
def test_one_wrong_bit_is_seen_and_mended_at_the_ends_of_both_parts(name):
    code = named(name)
    codeword = random_codeword(code, np.random.default_rng(0))
    for position in (0, 359, code.k - 1, code.k, code.k + 1, code.n - 2, code.n - 1):
        llr = 8 - 16.0 * codeword
        llr[position] *= -0.5
        assert not code.decode(llr, max_iterations=0).converged
        assert is_right(code.decode(llr), codeword[: code.k])


@pytest.mark.parametrize("name", ["short_1_4", "short_2_3", "short_8_9"])
def test_a_long_run_of_wrong_parity_bits_never_spreads_to_the_information(name):
    code = named(name)
    codeword = random_codeword(code, np.random.default_rng(0))
    llr = 1000 - 2000.0 * codeword
    llr[-300:] *= -1  # breaks one check only, and is too long a run to be overruled
    result = code.decode(llr, max_iterations=1000)
    assert np.array_equal(result.bits, codeword[: code.k])
    assert not result.converged


def test_the_normal_rate_2_3_code_has_codewords_of_weight_9():
    code = ldpc.dvbs2("2/3")
    assert code.encode(np.isin(np.arange(code.k), [8562, 24612])).sum() == 9


@pytest.mark.parametrize("size", [1e-30, 1, np.inf])
def test_a_clean_codeword_takes_no_iteration(size):
    code = ldpc.dvbs2("3/4", "short")
    codeword = random_codeword(code, np.random.default_rng(0))
    result = code.decode(size * (1 - 2.0 * codeword))
    assert is_right(result, codeword[: code.k])
    assert result.iterations == 0


def test_noise_runs_out_of_iterations():
    code = ldpc.dvbs2("1/2", "short")
    result = code.decode(np.random.default_rng(0).normal(size=code.n), max_iterations=7)
    assert (result.converged, result.iterations, len(result.bits)) == (False, 7, code.k)


def test_erased_frames_do_not_pass_for_the_zero_codeword():
    code = ldpc.dvbs2("1/2", "short")
    llr = np.zeros(code.n)
    result = code.decode(llr)
    assert (result.converged, result.iterations, len(result.bits)) == (False, 0, code.k)
    llr[1:1000] = 5
    assert not code.decode(llr).converged


def test_the_llrs_type_and_layout_do_not_matter_and_they_are_left_as_they_were():
    code = ldpc.dvbs2("1/2", "short")
    [(bits, llr)] = bpsk_frames(code, 2.5, 1)
    whole = np.round(llr).astype(np.float32)
    iterations = code.decode(whole).iterations
    for given_llr in (whole, whole.astype(np.int8), whole.astype(">f4"), whole.repeat(2)[::2], list(whole)):
        result = code.decode(given_llr)
        assert is_right(result, bits)
        assert result.iterations == iterations
    assert whole.flags.writeable
    assert np.array_equal(whole, np.round(llr))


def test_threads_and_earlier_frames_do_not_disturb_a_result():
    codes = [ldpc.dvbs2("1/2", "short"), ldpc.dvbs2("9/10")]
    jobs = [(code, llr) for seed in range(8) for code in codes for _, llr in bpsk_frames(code, 0.5, 1, seed)]

    def decode(job):
        return job[0].decode(job[1], max_iterations=20).bits.tobytes()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(decode, jobs[::-1]))[::-1] == list(map(decode, jobs))


def test_bad_input_is_refused_with_the_cause():
    code = ldpc.dvbs2("1/2", "short")
    llr = np.ones(code.n)
    with pytest.raises(ValueError, match="takes 7200 bits"):
        code.encode(np.zeros(8100, np.uint8))
    with pytest.raises(ValueError, match="0 or 1"):
        code.encode(np.full(code.k, 2, np.uint8))
    with pytest.raises(ValueError, match="takes 16200 LLRs"):
        code.decode(llr[1:])
    with pytest.raises(ValueError, match="real numbers"):
        code.decode(llr * 1j)
    for iterations in (-1, 1001, 2.5):
        with pytest.raises(ValueError, match="max_iterations"):
            code.decode(llr, iterations)
    llr[77] = np.nan
    with pytest.raises(ValueError, match="LLR 77 is NaN"):
        code.decode(llr)


@pytest.mark.parametrize("rate", [0.9, "0.90", " 9 / 10 ", "18/20", Fraction(9, 10)])
def test_a_rate_may_be_written_in_many_ways(rate):
    assert ldpc.dvbs2(rate, "Normal") is ldpc.dvbs2("9/10")


@pytest.mark.parametrize(
    ("rate", "frame", "cause"),
    [
        ("0,9", "normal", "comma"),
        ("0.91", "normal", "did you mean 9/10"),
        ("1/0", "normal", "not a number"),
        ("nan", "normal", "no code rate"),
        ("9/10", "short", "highest is 8/9"),
        ("1/2", "long", "'normal' or 'short'"),
    ],
)
def test_a_code_that_does_not_exist_is_refused_with_the_cause(rate, frame, cause):
    with pytest.raises(ValueError, match=cause):
        ldpc.dvbs2(rate, frame)


@pytest.mark.long
@pytest.mark.parametrize(("rate", "eb_n0_db"), [("9/10", 3.90), ("1/2", 1.20)])
def test_no_errors_in_320_frames_within_0_05_db_of_xdsopl_ldpc(rate, eb_n0_db):
    code = ldpc.dvbs2(rate)
    assert all(is_right(code.decode(llr), bits) for bits, llr in bpsk_frames(code, eb_n0_db, 320))


def test_a_frame_that_8_bits_cannot_decode_gets_the_result_of_16():
    code, rescued = ldpc.dvbs2("1/4", "short"), 0
    for bits, llr in bpsk_frames(code, -0.1, 30):
        values = as_llrs(llr, code.n)
        coarse, fine = (
            decoder.attempt(rule, values, code._graph, 30)[1] for rule in (decoder.COARSE, decoder.FINE)
        )
        assert is_right(code.decode(llr, 30), bits) == (coarse or fine)
        rescued += fine and not coarse
    assert rescued


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda bits: 1 - 2 * bits, "uint8 cannot hold a negative"),
        (lambda bits: bits == 1, "bool cannot hold a negative"),
        (lambda bits: 3.7 * (1 - 2 * bits), "wraps around"),
        (lambda bits: bits.tolist(), "as bits or probabilities do"),
        (lambda bits: 0.9 - 0.8 * bits, "as bits or probabilities do"),
    ],
)
def test_what_only_looks_like_llrs_is_refused(mistake, cause):
    code = ldpc.dvbs2("1/2", "short")
    with pytest.raises(ValueError, match=cause):
        code.decode(mistake(random_codeword(code, np.random.default_rng(0))))
