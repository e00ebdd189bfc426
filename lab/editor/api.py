"""The page's requests. Each is a JSON object with an `action`, and most name a flowgraph by its `key`."""

import contextlib
import os
import shlex
import threading
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError, validate_call

from ...runtime import FlowgraphError
from ...runtime.core.notices import collected
from ..quantities import MEASURES, RATES, is_number, of_setting
from ..sweep import read
from ..sweep.rows import is_measured, variables_of
from .draft import Conflict, Draft, Layout, State
from .edits import Edits
from .jobs import Job, Runs
from .palette import palette
from .sketch import Sketch
from .view import View, view_of
from .workspace import Workspace

_EDITS = (
    *(
        "set_variable",
        "set_parameter",
        "describe",
        "add",
        "add_shared",
        "connect",
        "splice",
        "delete",
        "swap",
    ),
    *("bypass", "rename", "group", "paste"),
)
_ACTIONS = (
    "open",
    "list",
    "palette",
    "poll",
    "edit",
    "step",
    "revert",
    "save",
    "copy",
    "run",
    "sweep",
    "stop",
)


class Api:
    def __init__(self, workspace: Workspace) -> None:
        self.runs = Runs()
        self._workspace = workspace
        self._sweep_job: Job | None = None
        self._lock = threading.Lock()
        self._viewed: tuple[tuple[Path, str], View] | None = None

    def handle(self, request: Any) -> object:
        if not isinstance(request, dict) or (action := request.pop("action", None)) not in _ACTIONS:
            raise ValueError(f"the action must be one of {', '.join(_ACTIONS)}")
        with self._lock, collected({}):
            try:
                return _called(getattr(self, f"_{action}"), request)
            except (OSError, LookupError, TypeError) as error:
                raise ValueError(f"{action}: {error}") from error

    def close(self) -> None:
        for job in filter(None, (self.runs.job, self._sweep_job)):
            job.stop()

    def _open(self, key: str | None = None) -> View:
        self._viewed = None  # a file that it extends, or a block's code, may have changed
        self._workspace.draft(key := key or self._workspace.first).follow_disk()
        return self._document(key)

    def _list(self) -> list[dict[str, object]]:
        return self._workspace.listing()

    def _palette(self, key: str) -> list[View]:
        draft, used = self._workspace.draft(key), {}
        with contextlib.suppress(ValueError):
            sketch = Sketch(draft.path, draft.state.text)
            used = {sketch.catalog.name_of(cls): cls for cls in sketch.classes.values()}
        return palette(self._workspace, draft.path.parent, used)

    def _poll(self, key: str) -> View:
        draft = self._workspace.draft(key)
        is_in_conflict = draft.follow_disk()
        return {
            **{"revision": draft.revision, "is_in_conflict": is_in_conflict},
            **{"run": self._run_view(draft), "sweep": self._sweep_view(draft)},
        }

    def _edit(
        self,
        key: str,
        revision: str,
        step: str | None = None,
        arguments: dict[str, Any] | None = None,
        text: Any = None,
        layout: Layout | None = None,
        at: tuple[float, float] | None = None,
    ) -> View:
        """One of `Edits`, a whole new text, or a new layout. What a step makes is put `at` a place."""
        draft, made = self._current(key, revision), []
        text = text if isinstance(text, str) else draft.state.text
        if step is not None:
            if step not in _EDITS:
                raise ValueError(f"the step must be one of {', '.join(_EDITS)}")
            edits = Edits(draft.path, Sketch(draft.path, text))
            try:
                made = _called(getattr(edits, step), arguments or {})
                text = edits.reread().text
            except FlowgraphError as error:
                raise ValueError(_without_place(str(error), draft.path)) from None
        layout = (layout or draft.state.layout).model_copy(deep=True)
        for number, name in enumerate(made if at else []):
            assert at
            layout.positions[name] = at[0] + 30 * number, at[1] + 70 * number
        draft.change(State(text, layout))
        return self._document(key) | {"made": made}

    def _step(self, key: str, revision: str, back: bool) -> View:
        self._current(key, revision).step(back)
        return self._document(key)

    def _revert(self, key: str, revision: str) -> View:
        self._current(key, revision).revert()
        return self._document(key)

    def _save(self, key: str, revision: str, name: str | None = None, overwrite: bool = False) -> View:
        self._current(key, revision)
        try:
            return self._document(self._workspace.save(key, name, overwrite))
        except Conflict as conflict:
            return {"conflict": str(conflict)}

    def _copy(self, key: str, blocks: list[str]) -> View:
        draft = self._workspace.draft(key)
        return Edits(draft.path, Sketch(draft.path, draft.state.text)).copy(blocks)

    def _run(self, key: str, frames: int, seed: int) -> View:
        self._stop("run")
        draft = self._workspace.draft(key)
        outputs = {source for source, _ in self._view(draft).get("wires", ())}
        order = {
            "path": str(draft.path),
            "text": draft.state.text,
            "title": key,
            "frames": frames,
            "seed": seed,
        }
        order["probes"] = [probe for probe in draft.state.layout.probes if probe in outputs]
        self.runs.job = Job(order, self._workspace.folder)
        return self._poll(key)

    def _sweep(self, key: str, variable: str, values: str, frames: int, seed: int, out: str) -> View:
        draft = self._workspace.draft(key)
        if not draft.is_saved:
            raise ValueError("save the flowgraph first, so that the sweep can be repeated")
        if not out.strip() or self._workspace.writable(Path(out)) == self._workspace.folder:
            raise ValueError("name a folder for the sweep's results")
        self._stop("sweep")
        words = ["sweep", key, "--over", f"{variable}={values}", "--frames", str(frames), "--seed", str(seed)]
        order = {"graph": key, "variable": variable, "values": values, "frames": frames, "seed": seed}
        order |= {"out": os.fspath(self._workspace.writable(Path(out))), "text": draft.state.text}
        order["command"] = shlex.join(["solitonflow", *words, "--out", out])
        self._sweep_job = Job(order, self._workspace.folder)
        return self._poll(key)

    def _stop(self, what: str) -> None:
        if job := self.runs.job if what == "run" else self._sweep_job:
            job.stop()

    def _current(self, key: str, revision: str) -> Draft:
        if (draft := self._workspace.draft(key)).revision != revision:
            raise ValueError(
                "the flowgraph has changed in another tab or on the disk, so this step was not taken"
            )
        return draft

    def _view(self, draft: Draft) -> View:
        asked = draft.path, draft.state.text
        if not self._viewed or self._viewed[0] != asked:
            self._viewed = asked, view_of(*asked)
        return self._viewed[1]

    def _document(self, key: str) -> View:
        draft = self._workspace.draft(key)
        return self._view(draft) | {
            **{
                "key": key,
                "revision": draft.revision,
                "file_name": draft.path.name,
                "is_file": draft.is_file,
            },
            **{"text": draft.state.text, "layout": draft.state.layout.model_dump(), "unkept": draft.unkept},
            **{"is_dirty": draft.is_dirty, "is_saved": draft.is_saved, "can_undo": draft.can_undo},
        }

    def _run_view(self, draft: Draft) -> View | None:
        if not (job := self.runs.job):
            return None
        state = job.told.get("state", {})
        return _job_view(job, draft) | {
            "id": state.get("run"),
            "error": job.told.get("error") or state.get("summary", {}).get("error"),
            "blocks": [
                {k: block.get(k) for k in ("name", "state", "load", "busy_seconds")}
                for block in state.get("blocks", ())
            ],
            "readings": state.get("readings", []),
            "probes": job.order["probes"],
        }

    def _sweep_view(self, draft: Draft) -> View | None:
        if not (job := self._sweep_job):
            return None
        rows: list[dict[str, Any]] = []
        with contextlib.suppress(ValueError, OSError):
            rows = list(read(job.order["out"])) if job.told.keys() - {"error"} else []
        names = {str(key): name for key, name in RATES.items()}
        names |= {key: quantity.axis_label for key, quantity in MEASURES.items()}
        figures = {key: name for key, name in names.items() if any(is_measured(row, key) for row in rows)}
        kept = ["frames", *(f"{key}{end}" for key in figures for end in ("", "_low", "_high"))]
        scale = {key: MEASURES[key].per_unit for key in figures if key in MEASURES}
        return _job_view(job, draft) | {
            **{"error": job.told.get("error"), "fraction": job.told.get("fraction", 0)},
            **{"command": job.order["command"], "x_label": of_setting(job.order["variable"]).axis_label},
            "figures": [[key, name, key in RATES, scale.get(key, 1)] for key, name in figures.items()],
            "rows": [
                {"x": row[variables_of(row)[0]]} | {k: row[k] for k in kept if is_number(row.get(k))}
                for row in rows
            ],
        }


def _without_place(message: str, path: Path) -> str:
    """Without the place, which means nothing in a text that was never kept."""
    return message.partition(": ")[2] if message.startswith(str(path)) else message


def _called(function: Any, arguments: dict[str, Any]) -> Any:
    try:
        return validate_call(function)(**arguments)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def _job_view(job: Job, draft: Draft) -> View:
    """Its results are stale if more than the comments have changed since it began."""
    is_stale = job.order["text"] != draft.state.text
    with contextlib.suppress(ValueError):
        is_stale = is_stale and tomllib.loads(job.order["text"]) != tomllib.loads(draft.state.text)
    return {"status": job.status, "is_stale": is_stale}
