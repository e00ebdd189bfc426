"""The one search that every format gets. It turns two knobs: the design's margin, and the launch power."""

from collections.abc import Callable
from typing import NamedTuple

from journal import Result

# A trial counts if its NGMI is so far above what the code needs. The search aims a little higher.
_LEAST_SLACK, _AIMED_SLACK = 0.0, 0.003
# About what a dB of margin is worth.
_NGMI_PER_DB = 0.033
_LEAST_MOVE_DB, _MOST_MOVE_DB = 0.05, 3.0
# For the scatter of a band that is measured on one frame.
_BAND_TOLERANCE = 1.02
_ROUND = ("margin", "power", "power", "margin", "margin")
_CONFIRMATIONS = 3


class Knobs(NamedTuple):
    """Both count from the format's own design."""

    margin_db: float = 0.0
    power_db: float = 0.0


class Trial(NamedTuple):
    knobs: Knobs
    result: Result
    band_hz: float

    @property
    def slack(self) -> float:
        """The NGMI above what the code needs."""
        return (self.result.get("ngmi") or 0.0) - self.result.get("needed_ngmi", 9.0)

    @property
    def decodes(self) -> bool:
        """With no wrong frame, and within the common band."""
        clean = self.result.get("frame_errors") == 0
        return clean and self.result["bandwidth_hz"] <= _BAND_TOLERANCE * self.band_hz

    @property
    def counts(self) -> bool:
        return self.decodes and self.slack >= _LEAST_SLACK

    @property
    def rank(self) -> tuple[float, ...]:
        """Several margins may give one design, and then the search goes on from the farthest."""
        if self.counts:
            return 1, self.result["net_bit_rate"], self.slack, -self.knobs.margin_db
        return 0, 0, self.slack, self.knobs.margin_db


Run = Callable[[Knobs], Trial]


def tune(run: Run, count: int, power_step_db: float) -> list[Trial]:
    """So many trials, of which the first is the format's own design."""
    trials = [run(Knobs())]
    for number in range(count - 1):
        rounds, place = divmod(number, len(_ROUND))
        best = max(trials, key=lambda trial: trial.rank)
        if _ROUND[place] == "power":
            trials.append(run(_other_power(best, trials, power_step_db / 2**rounds)))
        else:
            trials.append(run(_other_margin(best, trials)))
    return trials


def confirm(run: Run, trials: list[Trial]) -> Trial | None:
    """The fastest of the trials that decodes again in `run`, or else the slowest with more margin."""
    ranked = sorted((trial for trial in trials if trial.counts), key=lambda trial: trial.rank)
    by_rate = [*{trial.result["net_bit_rate"]: trial.knobs for trial in ranked}.values()]
    if not (tried := by_rate[::-1][: _CONFIRMATIONS - 1]):
        return None
    tried.append(tried[-1]._replace(margin_db=round(tried[-1].margin_db + 1, 2)))
    return next((trial for trial in map(run, tried) if trial.decodes), None)


def _other_power(best: Trial, trials: list[Trial], step_db: float) -> Knobs:
    tried = {trial.knobs for trial in trials}
    moves = (side * count * step_db for count in range(1, len(trials) + 1) for side in (-1, 1))
    options = (best.knobs._replace(power_db=round(best.knobs.power_db + move, 2)) for move in moves)
    return next(knobs for knobs in options if knobs not in tried)


def _other_margin(best: Trial, trials: list[Trial]) -> Knobs:
    move_db = min(max(abs(best.slack - _AIMED_SLACK) / _NGMI_PER_DB, _LEAST_MOVE_DB), _MOST_MOVE_DB)
    own_db = best.knobs.margin_db
    margin_db = own_db - move_db if best.counts else own_db + move_db
    # Go only half of the way to a margin that has been no better.
    for other_db, power_db in (trial.knobs for trial in trials):
        if power_db == best.knobs.power_db and 0 < (other_db - own_db) / (margin_db - own_db) < 1.2:
            margin_db = (own_db + other_db) / 2
    return best.knobs._replace(margin_db=round(margin_db, 2))
