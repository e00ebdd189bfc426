"""Bit-metric demapping with priors, from the paper's Bessel density."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import design
from ...frames import gray
from ...kernels.jit import exact_kernel
from . import detection, training
from .format import Format
from .labels import MAX_LLR
from .link import LinkDesign

# On a waveform, about this share of pulses is far from where the density puts it.
_OUTLIERS = 1e-5
_TRAINING_SLOTS = 30_000
_TABLE_POINTS = 4096
# A learned density changes every few frames, so its table must be cheap.
LEARNED_TABLE_POINTS = 768


class Density(NamedTuple):
    """The Bessel density's λ and σ² for each symbol."""

    levels: NDArray[np.float64]
    sigma2: NDArray[np.float64]
    on_waveform: bool

    @classmethod
    def of_pulses(cls, format: Format, levels: NDArray[np.float64], sigma2: NDArray[np.float64]) -> "Density":
        """From the values for the format's `pulse_symbols` alone."""
        density = cls(format.levels.copy(), np.full(format.order, sigma2.mean()), on_waveform=True)
        density.levels[format.pulse_symbols], density.sigma2[format.pulse_symbols] = levels, sigma2
        return density

    def of(self, symbols: NDArray[np.intp]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self.levels[symbols], self.sigma2[symbols]

    def log(self, received: NDArray[np.float64]) -> NDArray[np.float64]:
        """ln p(received | symbol), a row per received value."""
        log = design.log_density(np.maximum(received, 1e-12)[:, None], self.levels, self.sigma2)
        if self.on_waveform:
            # An empty slot has no eigenvalue to disturb: it reads exactly 0, and nothing else does.
            log[:, 0] = -np.inf
            log[received == 0] = np.where(self.levels == 0, 0.0, -np.inf)
            log = np.logaddexp(log, np.log(_OUTLIERS))
        return log


class DensityTable:
    """The density at even steps of √λ, where the noise is nearly uniform, to ten deviations past the top."""

    def __init__(self, density: Density, points: int) -> None:
        self.density = density
        self.root_step = (np.sqrt(density.levels.max()) + 5 * np.sqrt(density.sigma2.max()) + 0.1) / points
        self.log = density.log((np.arange(points + 1) * self.root_step) ** 2)


def model_density(link: LinkDesign) -> Density:
    """The paper's density as printed."""
    return Density(link.levels, np.full(link.order, link.sigma2), on_waveform=False)


@lru_cache(maxsize=32)
def calibrated_density(link: LinkDesign) -> Density:
    """The density with each level's mean and variance as a training run measures them.

    Truncation and the neighbours' tails lower the measured λ and widen its spread.
    """
    run = training.train(link, detection.threshold_finder(link), _TRAINING_SLOTS)
    levels, sigma2 = link.levels.copy(), np.full(link.order, link.sigma2)
    for symbol in link.pulse_symbols:
        measured = run.pulses["eigenvalue"].imag[run.found & (run.symbols == symbol)].astype(np.float64)
        if len(measured) >= 20:
            # The density has mean λ + σ² and variance close to σ²λ.
            sigma2[symbol] = max(measured.var() / measured.mean(), 1e-6 * link.format.stretch)
            levels[symbol] = max(measured.mean() - sigma2[symbol], 1e-3 * link.format.stretch)
    return Density(levels, sigma2, on_waveform=True)


def bit_llrs(log_posterior: NDArray[np.float64]) -> NDArray[np.float64]:
    """LLRs of the Gray label's bits, from a row of unnormalised ln P(symbol) per slot."""
    labels = gray.labels(log_posterior.shape[1].bit_length() - 1)
    zero, one = (
        np.stack([np.logaddexp.reduce(log_posterior[:, bits == value], axis=1) for bits in labels.T], axis=1)
        for value in (0, 1)
    )
    return np.asarray(np.clip(zero - one, -MAX_LLR, MAX_LLR))


class Demapper:
    """LLRs for one part of the frame: `symbols` are its constellation points, and `priors` their odds."""

    def __init__(
        self, table: DensityTable, symbols: NDArray[np.integer], priors: NDArray[np.float64]
    ) -> None:
        self._density, self._root_step, self._symbols = table.density, table.root_step, symbols
        self._log_priors = np.log(priors, out=np.full(len(priors), -np.inf), where=priors > 0)
        if table.density.on_waveform:
            # The outliers keep these densities from underflowing, so they can be summed as they are.
            ones, joint = gray.labels(len(symbols).bit_length() - 1), np.exp(table.log[:, symbols]) * priors
            with np.errstate(divide="ignore"):
                llrs = np.clip(np.log(joint @ (1.0 - ones) / (joint @ ones)), -MAX_LLR, MAX_LLR)
        else:
            llrs = bit_llrs(table.log[:, symbols] + self._log_priors)
        self._table = llrs.astype(np.float32)

    def llrs(self, received: NDArray[np.float32]) -> NDArray[np.float32]:
        """The LLRs of each slot in turn; 0 where a slot is NaN."""
        return _interpolate(self._table, received.astype(np.float32), 1 / float(self._root_step)).ravel()

    def llrs_plainly(self, received: NDArray[np.float64]) -> NDArray[np.float64]:
        """What `llrs` looks up, a row per slot."""
        return bit_llrs(self._density.log(received)[:, self._symbols] + self._log_priors)


@exact_kernel
def _interpolate(
    table: NDArray[np.float32], received: NDArray[np.float32], scale: float
) -> NDArray[np.float32]:
    llrs = np.zeros((len(received), table.shape[1]), np.float32)
    for slot in range(len(received)):
        if not np.isnan(received[slot]):
            at = min(np.sqrt(max(received[slot], 0.0)) * scale, len(table) - 1.001)
            row = int(at)
            for bit in range(table.shape[1]):
                llrs[slot, bit] = table[row, bit] + (at - row) * (table[row + 1, bit] - table[row, bit])
    return llrs


def frame_demappers(
    format: Format, density: Density, points: int = _TABLE_POINTS
) -> tuple[Demapper, Demapper]:
    """For a frame's shaped part, and for its parity part."""
    table, parity = DensityTable(density, points), format.parity_symbols
    return Demapper(table, np.arange(format.order), format.pmf), Demapper(
        table, parity, format.parity_pmf[parity]
    )


def eigenvalue_view(
    received: NDArray[np.float32], pmf: NDArray[np.float64], format: Format, density: Density
) -> dict[str, NDArray[np.floating]]:
    """Received values beside the constellation and the density that the demapper assumes, for a histogram."""
    grid = np.linspace(0, 2.4 * format.stretch, 481)[1:]
    if density.on_waveform:
        received, pmf = received[received > 0], np.append(0, pmf[1:] / pmf[1:].sum())
    return {
        "eigenvalues": received,
        "levels": format.levels,
        "pmf": pmf,
        "density_grid": grid,
        "density": np.exp(density.log(grid)) @ pmf,
    }
