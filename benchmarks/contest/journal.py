"""Every run that was measured, one line of JSON for each, so that none is measured twice."""

import contextlib
import json
import time
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

from entrants import Settings, own_power_dbm

from solitonflow import lab
from solitonflow.dsp.constellations import needed_ngmi
from solitonflow.runtime import FlowgraphError

Result = dict[str, Any]

_KEPT = ("frames", "frame_errors", "ngmi", "launch_power_dbm", "bandwidth_hz", "warnings")


class Journal:
    def __init__(self, path: Path) -> None:
        self._path, self._results = path, dict[str, Result]()
        for line in path.read_text().splitlines() if path.exists() else ():
            # A stop may have cut a line short. That run is measured again.
            with contextlib.suppress(json.JSONDecodeError):
                entry = json.loads(line)
                self._results[json.dumps(entry["run"], sort_keys=True)] = entry["result"]

    def result(self, graph: str, settings: Settings, power_db: float, frames: int, seed: int) -> Result:
        """Of a run at `power_db` above the design's own power. A refused design has only `refused`."""
        run = {"graph": graph, "settings": settings, "power_db": power_db, "frames": frames, "seed": seed}
        run["version"] = version("solitonflow")
        if (key := json.dumps(run, sort_keys=True)) not in self._results:
            self._results[key] = _measure(graph, settings, power_db, frames, seed)
            with self._path.open("a") as file:
                file.write("\n" + json.dumps({"run": run, "result": self._results[key]}))
        return self._results[key]


def _measure(name: str, settings: Settings, power_db: float, frames: int, seed: int) -> Result:
    began = time.process_time()
    # Many trials are meant to fail. The summary keeps their warnings.
    with warnings.catch_warnings(action="ignore"):
        try:
            graph = lab.load(name, settings)
            if power_db:
                power_dbm = round(own_power_dbm(graph.shared["link"]) + power_db, 2)
                graph = lab.load(name, settings := settings | {"launch_power_dbm": power_dbm})
            graph.check()
        except FlowgraphError as error:
            return {"refused": str(error)}
        summary = graph.run(frames, seed, in_process=True).summary
    link: Any = graph.shared["link"]
    return {key: summary[key] for key in _KEPT} | {
        "settings": settings,
        "net_bit_rate": link.net_bit_rate,
        "needed_ngmi": needed_ngmi(link.code.n, link.code.k),
        "noise_w_per_hz": link.fiber.noise_density_w_per_hz,
        "cpu_seconds": round(time.process_time() - began, 2),
    }
