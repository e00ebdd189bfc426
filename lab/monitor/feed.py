"""Between a run and its browsers.

One thread samples the run at a fixed pace, whoever is watching. Requests only take the bytes that it
last made, so no number of browsers, however slow, changes what the blocks are asked to do.
"""

import contextlib
import json
import secrets
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...runtime import Run
from ...runtime.executors.lifecycle import as_json
from ..readings import by_meter, of_the_light, speed
from . import panels, views
from .findings import Findings
from .history import History, rates_of_all_meters

_SAMPLE_SECONDS = 0.5
_POLL_SECONDS = 2.0
# A tab that is busy drawing may ask again so much later.
_FAREWELL_SECONDS = 3.0
_MOST_TABS = 100
_TUNINGS_SHOWN = 100
_LEFT_OUT = ("blocks", "tunings", "meters", "settings")


class _Tab(NamedTuple):
    version: int
    seen_at: float


class Feed:
    def __init__(self, run: Run, title: str, description: str) -> None:
        self._run = run
        self._fixed = as_json({"title": title, "description": description, "links": views.links(run)})
        self._fixed["run"] = secrets.token_hex(8)
        self._history, self._findings = History(), Findings()
        self._thread = threading.Thread(target=self._keep_sampling, name="monitor feed", daemon=True)
        self._wake = threading.Event()
        self._changed = threading.Condition()
        self._state, self._version = b"", 0
        self._tabs: dict[str, _Tab] = {}
        self._began_at = time.monotonic()
        self._closing = self._over = self._is_last = self._failed = False

    def start(self) -> None:
        self._sample()
        self._thread.start()

    def close(self, linger_seconds: float = 0.0) -> None:
        """Take a last sample, and give every open tab a moment to learn how the run ended.

        A failure that no page has seen is served until `linger_seconds` after the start.
        """
        self._closing = True
        self._wake.set()
        self._thread.join()
        if not self._over:
            self._sample()
        with self._changed:
            if self._failed:
                self._changed.wait_for(lambda: self._tabs, self._began_at + linger_seconds - time.monotonic())
            while (seen := [tab.seen_at for tab in self._tabs.values() if tab.version != self._version]) and (
                patience := max(seen) + _FAREWELL_SECONDS - time.monotonic()
            ) > 0:
                self._changed.wait(patience)

    @contextlib.contextmanager
    def state_after(self, version: int, tab: str = "") -> Iterator[bytes]:
        """The state as JSON, for sending. Waits a while for a newer one than the browser has.

        A request with neither a version nor a tab's name is a glance, for whose sender nothing waits.
        """
        follows = bool(version or tab)
        with self._changed:
            if follows:
                self._note(tab, version)
            self._changed.wait_for(lambda: self._version != version, _POLL_SECONDS)
            state, version = self._state, self._version
        yield state
        if follows:
            with self._changed:
                self._note(tab, version)

    def states(self) -> Iterator[bytes]:
        """Each new state as JSON, up to the one that tells how the run ended."""
        version, is_last = 0, False
        while not is_last:
            with self._changed:
                while self._version == version:
                    self._changed.wait()
                state, version, is_last = self._state, self._version, self._is_last
            yield state

    def _note(self, tab: str, version: int) -> None:
        self._tabs.pop(tab, None)
        self._tabs[tab] = _Tab(version, time.monotonic())
        if len(self._tabs) > _MOST_TABS:
            del self._tabs[next(iter(self._tabs))]
        self._changed.notify_all()

    def obey(self, command: object) -> None:
        """Carry out a command from the page, or raise ValueError."""
        match command:
            case {"action": "pause"}:
                self._run.pause()
            case {"action": "resume"}:
                self._run.resume()
            case {"action": "stop"}:
                self._run.stop()
            case {"action": "tune", "block": str(block), "parameter": str(parameter), "value": value}:
                self._run.tune(block, parameter, value)
            case _:
                raise ValueError(
                    "the action must be pause, resume, stop, or tune with block, parameter, value"
                )
        self._wake.set()

    def _keep_sampling(self) -> None:
        while not self._over:
            self._wake.wait(_SAMPLE_SECONDS)
            self._wake.clear()
            if self._closing:
                return
            self._sample()

    def _sample(self) -> None:
        self._over = self._run.done
        previews, summary = self._run.previews(timeout=0), self._run.snapshot()
        self._failed = summary["status"] == "failed"
        rates = rates_of_all_meters(summary)
        self._history.add(summary, rates)
        state: dict[str, Any] = {
            **self._fixed,
            "version": self._version + 1,
            "summary": {key: value for key, value in summary.items() if key not in _LEFT_OUT},
            "meters": views.meters(summary),
            "readings": next(iter(by_meter(summary).values())),
            "light": [*of_the_light(summary), *speed(summary)],
            "warnings": self._findings.warnings(summary),
            "bottleneck": self._findings.bottleneck(summary),
            "rates": rates,
            "history": self._history.points,
            "tunings": views.tunings(summary)[-_TUNINGS_SHOWN:],
            "blocks": views.blocks(summary),
            "controls": views.controls(self._run),
            "panels": self._findings.aged(panels.panels(self._run.blocks, previews), summary),
        }
        encoded = json.dumps(state, separators=(",", ":")).encode()
        with self._changed:
            self._state, self._version, self._is_last = encoded, state["version"], self._over
            self._changed.notify_all()
