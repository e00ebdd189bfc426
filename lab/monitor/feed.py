"""Between a run and its browsers.

One thread samples the run at a fixed pace, whoever is watching. Requests only take the bytes that it
last made, so no number of browsers, however slow, changes what the blocks are asked to do.
"""

import contextlib
import json
import math
import threading
import time
from collections.abc import Iterator
from typing import Any

from ...runtime import Run
from ...runtime.executors.lifecycle import as_json
from ..readings import of_the_light
from . import panels, views
from .history import History, rates_of_all_meters

_SAMPLE_SECONDS = 0.5
_POLL_SECONDS = 2.0
_FAREWELL_SECONDS = 1.0
_TUNINGS_SHOWN = 100
_LEFT_OUT = ("blocks", "tunings", "meters", "settings")


class Feed:
    def __init__(self, run: Run, title: str, description: str) -> None:
        self._run = run
        self._fixed = as_json({"title": title, "description": description, "links": views.links(run)})
        self._history = History()
        self._thread = threading.Thread(target=self._keep_sampling, name="monitor feed", daemon=True)
        self._wake = threading.Event()
        self._changed = threading.Condition()
        self._state, self._version = b"", 0
        self._delivered_version, self._readers, self._asked_at = 0, 0, -math.inf
        self._closing = self._over = False

    def start(self) -> None:
        self._sample()
        self._thread.start()

    def close(self) -> None:
        """Take a last sample. If a page is open, give it a moment to learn how the run ended."""
        self._closing = True
        self._wake.set()
        self._thread.join()
        if not self._over:
            self._sample()
        with self._changed:
            if time.monotonic() - self._asked_at < _POLL_SECONDS:
                self._changed.wait_for(
                    lambda: self._delivered_version == self._version and not self._readers, _FAREWELL_SECONDS
                )

    @contextlib.contextmanager
    def state_after(self, version: int) -> Iterator[bytes]:
        """The state as JSON, for sending. Waits a while for a newer one than the browser has."""
        with self._changed:
            self._readers += 1
            if version:
                self._asked_at = time.monotonic()
            self._changed.wait_for(lambda: self._version != version, _POLL_SECONDS)
            state, version = self._state, self._version
        try:
            yield state
        finally:
            with self._changed:
                self._readers -= 1
                self._delivered_version = max(self._delivered_version, version)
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
        rates = rates_of_all_meters(summary)
        self._history.add(summary, rates)
        state: dict[str, Any] = {
            **self._fixed,
            "version": self._version + 1,
            "summary": {key: value for key, value in summary.items() if key not in _LEFT_OUT},
            "meters": views.meters(summary),
            "light": of_the_light(summary),
            "rates": rates,
            "history": self._history.points,
            "tunings": views.tunings(summary)[-_TUNINGS_SHOWN:],
            "blocks": views.blocks(summary),
            "controls": views.controls(self._run),
            "panels": panels.panels(self._run.blocks, previews),
        }
        encoded = json.dumps(state, separators=(",", ":")).encode()
        with self._changed:
            self._state, self._version = encoded, state["version"]
            self._changed.notify_all()
