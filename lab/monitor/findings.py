"""What only a series of samples can tell: when a warning came, what holds the run up, and what has frozen."""

from collections.abc import Mapping
from typing import Any

from .panels import View

Summary = Mapping[str, Any]

# Another block becomes the bottleneck only when it has worked this much more.
_CLEAR_LEAD = 1.15
_LEAST_LOAD = 0.005
_FROZEN_SECONDS, _FROZEN_FRAMES = 2.0, 3


class Findings:
    def __init__(self) -> None:
        self._warned_at: dict[str, float] = {}
        self._tunings = 0
        self._cpu_at_tuning: dict[str, float] = {}
        self._busiest: str | None = None
        self._panels: dict[tuple[str, str], tuple[View, float, int]] = {}

    def warnings(self, summary: Summary) -> list[tuple[float, str]]:
        """Each with the run's time at which it was first seen."""
        return [(self._warned_at.setdefault(text, summary["seconds"]), text) for text in summary["warnings"]]

    def bottleneck(self, summary: Summary) -> str | None:
        """The block with the most CPU time since the last tuning. The load of a moment would flicker."""
        cpu = {block["name"]: block["cpu_seconds"] for block in summary["blocks"]}
        if len(summary["tunings"]) != self._tunings:
            self._tunings, self._cpu_at_tuning = len(summary["tunings"]), cpu
        used = {name: seconds - self._cpu_at_tuning.get(name, 0.0) for name, seconds in cpu.items()}
        busiest = max(used, key=used.__getitem__)
        is_busy = any(block["load"] >= _LEAST_LOAD for block in summary["blocks"])
        if is_busy and used[busiest] > _CLEAR_LEAD * used.get(self._busiest or "", 0.0):
            self._busiest = busiest
        return self._busiest

    def aged(self, panels: list[View], summary: Summary) -> list[View]:
        """A panel that stays the same while frames are lost gets `frozen_seconds`."""
        seconds, frames = summary["seconds"], summary.get("frames_lost")
        frames = frames if isinstance(frames, int) else 0
        earlier, self._panels, found = self._panels, {}, []
        for panel in panels:
            key = panel["block"], panel["title"]
            then, since, frames_then = earlier.get(key, (None, 0.0, 0))
            if then != panel or frames < frames_then:
                since, frames_then = seconds, frames
            self._panels[key] = panel, since, frames_then
            frozen = seconds - since > _FROZEN_SECONDS and frames - frames_then > _FROZEN_FRAMES
            # The decoder's panel shows the lost frames themselves.
            found.append(
                panel | {"frozen_seconds": seconds - since}
                if frozen and panel["kind"] != "iterations"
                else panel
            )
        return found
