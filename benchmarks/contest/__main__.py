"""The contest between the formats: net spectral efficiency against distance, alone and among neighbours.

Each format designs itself for the same link, and is tuned in the same number of short trials. The same
command goes on where it was stopped. See docs/formats/contest.md.
"""

import argparse
import itertools
import sys
from functools import partial
from pathlib import Path

import report
import tuning
from entrants import ENTRANTS, PAPER_FIBER
from journal import Journal

TUNING_SEED, CONFIRMING_SEED = 1, 20261224


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python benchmarks/contest",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        default=Path("contest"),
        help="the folder for the journal, the table and the figure",
    )
    add("--formats", nargs="+", choices=ENTRANTS, default=[*ENTRANTS], help="qam-dbp is back-propagated")
    add(
        "--distances-km", nargs="+", type=float, default=[1000.0, 3000.0, 9000.0], help="of the paper's fiber"
    )
    add("--channels", nargs="+", type=int, default=[1, 5], help="a panel for each number")
    add("--band-ghz", type=float, default=4.5, help="the most that a format may fill with 99%% of its power")
    add("--spacing-ghz", type=float, default=5.0, help="of the grid; every rate is divided by it")
    add("--amplifier", choices=("raman", "edfa"), default="raman", help="EDFAs have 5 dB, each 80 km")
    add("--polarisations", type=int, choices=(1, 2), default=1, help="of every channel")
    add("--trials", type=int, default=6, help="for each point, of which the first is the format's own design")
    add("--trial-frames", type=int, default=1, help="in each trial")
    add("--frames", type=int, default=4, help="that must all decode, on another seed, for a point to count")
    given = parser.parse_args()
    counts = given.trials, given.trial_frames, given.frames, *given.channels
    if not all(number > 0 for number in (*counts, *given.distances_km, given.band_ghz)):
        parser.error("distances, the band and all counts must be above 0")
    if not given.band_ghz <= given.spacing_ghz:
        parser.error(f"a band of {given.band_ghz:g} GHz does not fit a spacing of {given.spacing_ghz:g} GHz")
    return given


def measure(given: argparse.Namespace, journal: Journal, channels: int, km: float, name: str) -> report.Point:
    entrant, band_hz, spacing_hz = ENTRANTS[name], given.band_ghz * 1e9, given.spacing_ghz * 1e9
    settings = PAPER_FIBER | entrant.settings | {"design": "auto", entrant.band_setting: band_hz}
    settings |= {"distance_km": km, "amplifier": given.amplifier, "polarisations": given.polarisations}
    if channels > 1:
        settings |= {"channels": channels, "spacing_hz": spacing_hz}

    def run(frames: int, seed: int, knobs: tuning.Knobs) -> tuning.Trial:
        margin = entrant.margin(knobs.margin_db) if knobs.margin_db else {}
        result = journal.result(entrant.graph, settings | margin, knobs.power_db, frames, seed)
        return tuning.Trial(knobs, result, band_hz)

    trials = tuning.tune(partial(run, given.trial_frames, TUNING_SEED), given.trials, entrant.power_step_db)
    if refusal := trials[0].result.get("refused"):
        print(f"{name} has no design of its own: {refusal}", file=sys.stderr)
    confirmed = tuning.confirm(partial(run, given.frames, CONFIRMING_SEED), trials)
    return report.Point(channels, km, name, spacing_hz, trials, confirmed)


def main() -> None:
    given, points = arguments(), []
    given.out.mkdir(parents=True, exist_ok=True)
    journal = Journal(given.out / "journal.jsonl")
    print(report.HEADING)
    for channels, km, name in itertools.product(given.channels, given.distances_km, given.formats):
        points.append(measure(given, journal, channels, km, name))
        print(points[-1].row, flush=True)
    (given.out / "table.md").write_text("\n".join([report.HEADING, *(p.row for p in points), ""]), "utf-8")
    title = (
        f"At most {given.band_ghz:g} GHz on a grid of {given.spacing_ghz:g} GHz; "
        f"{'ideal Raman gain' if given.amplifier == 'raman' else 'EDFAs'}; "
        f"{'one polarisation' if given.polarisations == 1 else 'two polarisations'}\n"
        f"Each point: the format's own design, tuned in {given.trials} trials, "
        f"then no error in {given.frames} frames"
    )
    report.draw(points, given.polarisations, title, given.out / "formats.png")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        sys.exit(130)
