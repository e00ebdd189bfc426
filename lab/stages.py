"""What each stage of the textbook chain costs, against an ideal one."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..dsp.receiver import ideal
from ..dsp.receiver.clock import Clock
from ..dsp.receiver.dispersion import Dispersion
from ..dsp.receiver.known import Known
from ..dsp.receiver.matched_filter import MatchedFilter
from ..dsp.receiver.rings import Rings
from ..dsp.receiver.stage import Samples
from ..dsp.resampling import Resampler
from ..runtime import Flowgraph

__all__ = ["stage_costs"]

_STAGES = ("dispersion", "filter", "clock", "equaliser", "frequency", "carrier", "frames")


def stage_costs(graph: Flowgraph, frames: int = 4, seed: int = 0) -> dict[str, float]:
    """Run a link with `receiver=textbook`, and give the decibels of SNR that each stage loses.

    The stream behind each stage is finished by ideal stages, which know every symbol that was sent. A stage's
    cost is how much less SNR that gives than the stream before it. `ideal_snr_db` is the SNR with all stages
    ideal, and less the costs it is `snr_db`. Any stage may be your own. The streams stay captured in `graph`.

    >>> from solitonflow import lab
    >>> settings = {"receiver": "textbook", "linewidth_hz": 1e5, "receiver.carrier.method": "pilots"}
    >>> costs = stage_costs(lab.load("qam", settings | {"code_rate": "3/4", "order": 64}), frames=2)
    >>> costs["carrier"] > 0.5 > 0.2 > costs["equaliser"]
    True
    """
    names = [f"receiver.{stage}" for stage in _STAGES]
    if not graph.blocks.keys() >= {*names, "modulator"} or frames < 1:
        raise ValueError("stage_costs needs a link with receiver=textbook, and one frame or more")
    link: Any = graph.blocks["modulator"].link  # type: ignore[attr-defined]
    arriving = next(str(each.source) for each in graph.connections if each.target.block == names[0])
    for name in (arriving, *names, "modulator.points"):
        graph.capture(name)
    streams = graph.run(frames, seed, in_process=True).captured
    known, columns = Known(link.frame.length, link.frame.known_at, link.frame.known), link.polarisations
    data = streams["modulator.points"].reshape(frames, -1, columns)
    sent = np.zeros((frames, known.length, columns), np.complex64)
    sent[:, known.at], sent[:, known.data_at] = known.symbols, data
    symmetry = Rings(link.constellation.alphabet).symmetry

    def by_frame(stream: Samples, noise: Callable[[Samples, Samples], float], oversampling: int = 1) -> float:
        margin = ideal.TAPS // 2 * (oversampling - 1)
        stream = np.pad(stream.reshape(len(stream), columns), ((margin, 4 * known.length), (0, 0)))
        noises: list[float] = []
        start = 0
        for frame in sent:
            found = known.search(stream[margin + oversampling * start :: oversampling][: 2 * known.length])
            if found is None or (noises and found[0] > known.length // 2):
                raise ValueError("a frame was lost, so the stages cannot be compared")
            start += found[0]
            noises.append(
                noise(stream[oversampling * start :][: oversampling * known.length + 2 * margin], frame)
            )
            start += known.length - 32
        return float(np.mean(noises))

    def from_dispersion(field: Samples) -> float:
        return from_filter(MatchedFilter(link.samples_per_symbol, link.roll_off)(field))

    def from_filter(field: Samples) -> float:
        (clock := Clock())(field)
        steady = Resampler(1 + (clock.offset or 0), 1, columns)
        return by_frame(np.concatenate([steady.push(field), steady.flush()]), ideal.equalised_noise, 2)

    def from_equaliser(points: Samples, frame: Samples) -> float:
        return from_frequency(
            (points * ideal.offset_phasors(points, frame).conj()).astype(np.complex64), frame
        )

    def from_frequency(points: Samples, frame: Samples) -> float:
        return ideal.noise_of(points * ideal.carrier_phasors(points, frame).conj(), frame)

    def from_carrier(points: Samples, frame: Samples) -> float:
        return ideal.noise_of(
            ideal.without_slips(points, frame, symmetry)[known.data_at], frame[known.data_at]
        )

    nominal = Dispersion(link.beta2_ps2_per_km * link.distance_km, link.sample_rate_hz)
    noises = [
        from_dispersion(nominal(streams[arriving])),
        from_dispersion(streams[names[0]]),
        from_filter(streams[names[1]]),
        by_frame(streams[names[2]], ideal.equalised_noise, 2),
        by_frame(streams[names[3]], from_equaliser),
        by_frame(streams[names[4]], from_frequency),
        by_frame(streams[names[5]], from_carrier),
    ]
    given = streams[names[6]].reshape(-1, *data.shape[1:])
    if len(given := given[given.any(axis=(1, 2))]) != frames:
        raise ValueError("a frame was lost, so the stages cannot be compared")
    snrs_db = [-10 * math.log10(each) for each in (*noises, sum(map(ideal.noise_of, given, data)) / frames)]
    costs = dict(zip(_STAGES, (-np.diff(snrs_db)).tolist(), strict=True))
    return {"ideal_snr_db": snrs_db[0], **costs, "snr_db": snrs_db[-1]}
