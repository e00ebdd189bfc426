"""Each link at its defaults, against twice the samples, a quarter of the step and double precision.

Both runs have the same payload and the same noise, so they are compared frame by frame.
"""

import argparse
import math
import sys
import warnings
from typing import NamedTuple

import numpy as np
from reference_fiber import ReferenceFiber
from scipy import fft, special

from solitonflow import lab
from solitonflow.dsp.measures.error_counts import llr_loss_bits

SEED = 20261222
TOLERANCE = 0.01
"""A figure fails if it is surely further than this share from the reference's."""
WIDEST_MARGIN = 0.03
"""A link also fails if none of its figures is known this well, since nothing could then be seen."""
CONFIDENCE = 0.99
# With fewer wrong bits, a handful of them make up the BER and the NGMI, and no margin can be trusted.
LEAST_ERRORS = 100


class Case(NamedTuple):
    flowgraph: str
    frames: int
    samples: str | None
    """The link's setting that scales its sample rate. Without one, only the fiber has more samples."""
    settings: dict[str, object] = {}  # noqa: RUF012
    expected: str = "agrees"


# At their defaults the sequence receivers make too few errors to compare, so more loss gives them more noise.
CASES = {
    "pes-m16": Case("pes-m16", 30, "samples_per_pulse"),
    "pes-m16-nominal": Case("pes-m16", 30, "samples_per_pulse", {"calibration": "nominal"}, "differs"),
    "pes-sequence": Case("pes-sequence", 12, "samples_per_pulse", {"link.attenuation_db_per_km": 1.6}),
    "pes-fast": Case("pes-fast", 6, "samples_per_pulse", {"link.attenuation_db_per_km": 0.8}),
    "pes-phase": Case("pes-phase", 8, "oversampling"),
    "qam": Case("qam", 10, "samples_per_symbol"),
    "multi-soliton": Case("multi-soliton", 4, "samples_per_burst"),
    "nfdm": Case("nfdm", 6, None),
    "control": Case("multi-soliton", 4, "samples_per_burst", {"link.samples_per_burst": 72}, "differs"),
}
"""The control has too few samples. It shows that the comparison can fail."""

FINER = {
    "samples": {"fiber.samples_factor": 2},
    "step": {"fiber.steps_factor": 4},
    "precision": {"fiber.precision": "double"},
}


class Change(NamedTuple):
    """A figure of both runs, and the margin of their relative difference."""

    usual: float
    finer: float
    margin: float

    @property
    def share(self) -> float:
        return self.usual / self.finer - 1


def compared(usual, finer) -> Change:
    """From a figure's value in each frame of both runs, by Student's interval of a ratio."""
    spread = np.std(usual - finer * usual.mean() / finer.mean(), ddof=1) / finer.mean()
    quantile = special.stdtrit(len(usual) - 1, (1 + CONFIDENCE) / 2)
    return Change(usual.mean(), finer.mean(), quantile * spread / math.sqrt(len(usual)))


def figures(graph, frames):
    """Each figure, with its value in each frame. Less is better in all."""
    ports = ["coding.codewords", "receiver"]
    ports += ["modulator.points", "receiver.points"] if graph.shared["link"].points_per_frame else []
    for port in ports:
        graph.capture(port)
    result = graph.run(frames, seed=SEED, in_process=True)
    bits, llrs, *points = (result.captured[port].reshape(frames, -1) for port in ports)
    wrong = (llrs < 0) != bits
    if wrong.sum() != result.summary["pre_fec_bit_errors"]:
        sys.exit("frames were lost, so the two runs cannot be compared")
    found = {}
    if wrong.sum() >= LEAST_ERRORS:
        found["BER before FEC"] = wrong.mean(axis=1)
        found["1 − NGMI"] = np.array(list(map(llr_loss_bits, bits, llrs))) / bits.shape[1]
    if points:
        found["EVM²"] = np.mean(abs(points[1] - points[0]) ** 2, axis=1) / np.mean(abs(points[0]) ** 2)
    return found


def launched(case, settings):
    graph = lab.load(case.flowgraph, settings | {"fiber.length_km": 0})
    graph.capture("modulator")
    with warnings.catch_warnings(action="ignore"):
        return graph.run(1, seed=SEED, in_process=True).captured["modulator"]


def delay_samples(usual, finer, count=8192):
    """By how many usual samples the field at twice the rate lags, to an eighth of one."""
    spectra = fft.fftshift(fft.fft(usual[:count])), fft.fftshift(fft.fft(finer[: 2 * count]))
    match = abs(fft.ifft(spectra[1][count // 2 :][:count] * spectra[0].conj(), 8 * count))
    return fft.fftfreq(8 * count, 1 / count)[match.argmax()]


def reference(case, changes):
    link, settings = lab.load(case.flowgraph, case.settings).shared["link"], dict(case.settings)
    delay = 0.0
    if case.samples and "samples" in changes:
        settings[f"link.{case.samples}"] = 2 * (getattr(link, case.samples) or link.burst_samples)
        delay = delay_samples(launched(case, case.settings), launched(case, settings))
    settings |= {"fiber.usual_rate_hz": link.sample_rate_hz, "fiber.delay_samples": delay}
    settings["fiber.usual_peak_power_w"] = link.launch_peak_power_w
    for change in changes:
        settings |= FINER[change]
    return lab.load(case.flowgraph, settings, swap={"fiber": ReferenceFiber})


def agrees(name, frames, changes) -> bool:
    case = CASES[name]
    frames = frames or case.frames
    with warnings.catch_warnings(action="ignore" if name == "control" else "default"):
        usual = figures(lab.load(case.flowgraph, case.settings | {"fiber.noise_at_every_step": True}), frames)
    finer = figures(reference(case, changes), frames)
    found = {key: compared(usual[key], finer[key]) for key in usual if key in finer}
    if not all(abs(change.share) - change.margin <= TOLERANCE for change in found.values()):
        verdict = "differs"
    elif any(change.margin <= WIDEST_MARGIN for change in found.values()):
        verdict = "agrees"
    else:
        verdict = "needs more frames"
    print(f"{name}, {frames} frames: {verdict}")
    for key, change in found.items():
        print(
            f"  {key:15}{change.usual:.3e}, finer {change.finer:.3e}: "
            f"{change.share:+.2%} ± {change.margin:.2%}",
            flush=True,
        )
    return verdict == case.expected


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", nargs="*", metavar="LINK", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--frames", type=int, help="in place of each link's own number")
    parser.add_argument("--only", choices=[*FINER, "nothing"], help="refine just this")
    options = parser.parse_args()
    if unknown := set(options.links) - CASES.keys():
        parser.error(f"there is no link {unknown.pop()!r}; choose from {', '.join(CASES)}")
    if options.frames is not None and options.frames < 2:
        parser.error("a margin takes at least 2 frames")
    changes = [change for change in FINER if options.only in (None, change)]
    if failed := [name for name in options.links or CASES if not agrees(name, options.frames, changes)]:
        sys.exit(f"not as expected: {', '.join(failed)}")


if __name__ == "__main__":
    main()
