import itertools

import numpy as np
import pytest
from scipy import sparse

from solitonflow.dsp import ldpc
from solitonflow.dsp.ldpc import plain

TREE = np.array([[1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1, 1]])


def noisy(code, variance, *shape):
    rng = np.random.default_rng(0)
    codewords = code.encode(rng.integers(0, 2, (*shape, code.k)))
    return codewords, 2 / variance * rng.normal(1 - 2.0 * codewords, variance**0.5)


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("code", [ldpc.dvbs2("1/2", "short"), ldpc.from_matrix(TREE)])
def test_a_batch_gives_what_its_frames_do(code, soft):
    _, llr = noisy(code, 0.8, 2, 3)
    llr[1, 1] = 0
    batch = code.decode(llr, 20, soft=soft)
    for index in np.ndindex(2, 3):
        alone = code.decode(llr[index], 20, soft=soft)
        for name in ("bits", "converged", "iterations", *["llrs"] * soft):
            np.testing.assert_array_equal(getattr(batch, name)[index], getattr(alone, name))
    assert code.decode(llr[0, :0]).bits.shape == (0, code.k)
    llr[1, 0, 2] = np.nan
    with pytest.raises(ValueError, match="frame 3 of the batch: LLR 2 is NaN"):
        code.decode(llr)


def test_without_cycles_the_soft_output_is_the_exact_posterior():
    code = ldpc.from_matrix(TREE)
    words = code.encode(list(itertools.product([0, 1], repeat=code.k)))
    _, llr = noisy(code, 1.5, 20)
    odds = np.exp(-llr @ words.T)
    np.testing.assert_allclose(
        code.decode(llr, 5, soft=True).llrs, np.log(odds @ (1 - words) / (odds @ words)), atol=1e-3
    )


@pytest.mark.parametrize(("rate", "variance"), [("1/2", 1.1), ("8/9", 0.3)])
def test_the_fast_decoders_soft_output_is_that_of_the_exact_rule_and_as_sure_as_it_says(rate, variance):
    code = ldpc.dvbs2(rate, "short")
    checks, bits = plain.edges(code)
    exact = ldpc.from_matrix(sparse.coo_array((np.ones(len(bits)), (checks, bits))))
    codewords, llr = noisy(code, variance, 4)
    np.testing.assert_allclose(code.decode(llr, 0, soft=True).llrs, llr.clip(-10, 10), atol=1 / 32)
    found, truth = (each.decode(llr, 8, soft=True).llrs for each in (code, exact))
    assert np.corrcoef((found - llr).ravel(), (truth - llr).ravel())[0, 1] > 0.95
    assert np.mean(1 / (1 + np.exp(abs(found)))) == pytest.approx(np.mean((found < 0) != codewords), rel=0.15)


def test_going_on_after_convergence_loses_nothing():
    code = ldpc.dvbs2("9/10")
    codeword, llr = noisy(code, 0.2)
    result = code.decode(llr, 100, soft=True)
    assert result.converged and result.iterations == 100
    assert np.array_equal(result.llrs < 0, codeword) and np.array_equal(result.bits, codeword[: code.k])
