"""Which constellation, shaping and noise explain recovered points, with no reference."""

import math
from typing import NamedTuple

import numpy as np

from ..constellations import Alphabet, alphabet_of
from ..receiver.rings import COST_PER_NAT, Rings
from ..receiver.stage import Samples, mean_power

SHAPELESS = "the symbols do not gather around the points of"

_GLANCE_POINTS = 8192
_RIVALS = ("4qam", "8psk", "16qam", "32qam", "64qam", "256qam")
_MOST_SHAPING_BITS = 2.6
# In nats for each point.
_SAME, _BETTER, _LEAST_GRID, _MOST_MISFIT = 0.002, 0.01, 0.008, 0.3


class Fit(NamedTuple):
    alphabet: Alphabet
    variance: float
    likelihood: float
    """In nats for each point, over that of Gaussian noise."""


def shapings(alphabet: Alphabet) -> list[Alphabet]:
    """The alphabet, and if its points are equally likely, all the Maxwell–Boltzmann shapings of it."""
    found = [alphabet]
    for entropy_bits in (
        alphabet.bits - np.arange(0.06, _MOST_SHAPING_BITS, 0.06) if _is_free(alphabet) else ()
    ):
        try:
            found.append(alphabet.shaped(float(entropy_bits)))
        except ValueError:
            break
    return found


def by_sizes(symbols: Samples, choices: list[Alphabet]) -> Fit:
    """The best of these for symbols whose carrier is not yet recovered."""
    fits = [Fit(each, *Rings(each).fit(symbols)) for each in choices]
    return max(fits, key=lambda fit: fit.likelihood + _SAME / 4 * (fit is fits[0]))


def suspect(symbols: Samples, alphabet: Alphabet) -> Alphabet | None:
    """Another usual constellation, if it explains the symbols' sizes better than any shaping of this one."""
    rivals = [*map(alphabet_of, _RIVALS), *shapings(alphabet_of("64qam"))[2::2]]
    rival = by_sizes(symbols, [each for each in rivals if each.name != alphabet.name])
    return (
        rival.alphabet
        if rival.likelihood > by_sizes(symbols, shapings(alphabet)).likelihood + _SAME
        else None
    )


def rivalry(rival: Fit, own: Fit) -> str | None:
    """Says so if the rival is clearly likelier, or is as likely with fewer points."""
    is_simpler = rival.alphabet.bits < own.alphabet.bits and rival.likelihood > max(
        own.likelihood - _SAME, _BETTER
    )
    if is_simpler or rival.likelihood > 1.03 * own.likelihood + _BETTER:
        return f"the symbols look like {rival.alphabet.name}, and not like {own.alphabet.name}"
    return None


def likelihood(points: Samples, alphabet: Alphabet, variance: float) -> float:
    scaled = points * math.sqrt((1 + variance) / mean_power(points))
    return float(alphabet.posterior(scaled, variance).log_sums.mean()) + math.log(1 + 1 / variance) + 1


def fitted(points: Samples, alphabet: Alphabet) -> Fit:
    """The likeliest noise. It weighs every point that may be meant, and so does not flatter."""
    from scipy import optimize

    ladder = -0.7 * np.arange(-1, 15)
    rough = max(ladder, key=lambda each: likelihood(_some(points, 1024), alphabet, math.exp(each)))
    found = optimize.minimize_scalar(
        lambda log: -likelihood(points, alphabet, math.exp(log)),
        bounds=(rough - 1, rough + 1),
        options={"xatol": 0.005},
    )
    return Fit(alphabet, math.exp(found.x), -float(found.fun))


def with_shaping(points: Samples, alphabet: Alphabet) -> Fit:
    """Like `fitted`, with the likeliest of the `shapings` and of those between them."""
    from scipy import optimize

    some, choices = _some(points, _GLANCE_POINTS), shapings(alphabet)
    plain = fitted(some, alphabet)
    if len(choices) == 1:
        return plain
    # A wrong shaping has a wrong scale, and only tables for little noise tell it from the right one.
    variances = np.geomspace(min(plain.variance, 0.1), 0.003, 4)
    best = max(choices, key=lambda each: max(likelihood(_some(some, 2048), each, v) for v in variances))
    variance = fitted(some, best).variance
    found = optimize.minimize_scalar(
        lambda bits: -likelihood(some, alphabet.shaped(bits), variance),
        bounds=(
            max(best.entropy_bits - 0.12, choices[-1].entropy_bits),
            min(best.entropy_bits + 0.12, alphabet.bits),
        ),
        options={"xatol": 0.003},
    )
    shaped = fitted(some, alphabet.shaped(round(float(found.x), 3)))
    return shaped if shaped.likelihood > plain.likelihood + _SAME else plain


def doubt_about(points: Samples, fit: Fit) -> str | None:
    """Why these points are not the fit's constellation in noise, with its carrier recovered; or None."""
    some, name = _some(points, _GLANCE_POINTS), fit.alphabet.name
    own = likelihood(some, fit.alphabet, fit.variance)
    rivals = [fitted(some * turn, alphabet_of(each)) for each in _RIVALS for turn in (1, 1j**0.5)]
    if fit.alphabet.bits < 6:
        rivals.append(with_shaping(some, alphabet_of("64qam")))
    rival = max((each for each in rivals if each.alphabet.name != name), key=lambda each: each.likelihood)
    if doubt := rivalry(rival, fit._replace(likelihood=own)):
        return doubt
    rng, count = np.random.default_rng(0), len(points)
    ideal = rng.choice(fit.alphabet.points, count, p=fit.alphabet.probabilities)
    ideal = (ideal + math.sqrt(fit.variance / 2) * rng.normal(size=2 * count).view(complex)).astype(
        np.complex64
    )
    grid, expected = _grid_nats(points, fit), _grid_nats(ideal, fit)
    if grid > max(_LEAST_GRID, 0.5 * expected):
        misfit = _divergence(points, ideal, math.sqrt(fit.variance))
        if misfit < min(_MOST_MISFIT, 0.03 + 0.25 * own):
            return None
    return f"{SHAPELESS} {name}: they may be others, or too noisy"


def _is_free(alphabet: Alphabet) -> bool:
    return alphabet.can_shape and not alphabet.shaped_bits


def _some(points: Samples, count: int) -> Samples:
    return points.ravel()[:: points.size // count | 1] if points.size > 2 * count else points.ravel()


def _grid_nats(points: Samples, fit: Fit) -> float:
    """How much better the points fit than they would at any other angle."""
    rings = Rings(fit.alphabet)
    polar = rings.polar(fit.variance)
    _, rows, cells, _ = rings.located(points * math.sqrt((1 + fit.variance) / mean_power(points)), polar)
    logs = polar.costs / -COST_PER_NAT
    return float(np.mean(logs[rows, cells] - np.log(np.exp(logs).mean(axis=1))[rows]))


def _divergence(points: Samples, ideal: Samples, cell: float) -> float:
    """About the Kullback–Leibler divergence of two clouds, by their counts in squares, less chance's."""
    edges = np.arange(-3, 3, 1.5 * max(cell, 0.04))
    first, second = (
        np.histogram2d(each.real, each.imag, edges)[0]
        for each in (cloud / math.sqrt(mean_power(cloud)) for cloud in (points, ideal))
    )
    both = first + second
    return float(np.sum(((first - second) ** 2 - both)[both > 0] / both[both > 0])) / len(points)
