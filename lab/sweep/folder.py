"""A sweep's folder: its settings, a journal of finished batches, and results that derive from those."""

import contextlib
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ...runtime.draft import replace_files, writing
from .batch import FORMAT, VERSION, Outcome
from .rows import Row
from .table import from_csv

MANIFEST, JOURNAL, FLOWGRAPH = "sweep.json", "batches.jsonl", "flowgraph.toml"
RESULTS, THRESHOLDS, PLOT = "results.csv", "thresholds.csv", "plot.png"

Manifest = Mapping[str, Any]

_MOST_DIFFERENCES = 5


class Folder:
    """Held by one sweep at a time. The journal only grows, and every other file is replaced whole."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.batches: dict[tuple[str, int], Outcome] = {}
        """What earlier runs finished, by point and batch."""
        try:
            path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise ValueError(f"{path} is not a folder") from None
        # The manifest is written first, so a sweep's files are never found without it.
        there = [name for name in (FLOWGRAPH, RESULTS, THRESHOLDS, PLOT) if (path / name).exists()]
        there += [JOURNAL] if (path / JOURNAL).is_file() and (path / JOURNAL).stat().st_size else []
        if there and not (path / MANIFEST).exists():
            raise ValueError(f"{path} holds a {there[0]} but no {MANIFEST}; choose another folder")
        with _resumable(), writing(path / JOURNAL):
            self._journal = open(path / JOURNAL, "a+b", buffering=0)  # noqa: SIM115
        if not _lock(self._journal.fileno()):
            self.close()
            raise ValueError(f"another sweep is running in {path}; wait for it, or choose another folder")

    def close(self) -> None:
        self._journal.close()

    def begin(
        self, manifest: Manifest, flowgraph: str, upgraded: Callable[[Manifest, Manifest], Manifest]
    ) -> None:
        """Take up the work that is there, or refuse if it was done with other settings.

        `upgraded` gives a manifest of an older format in today's form, from that and today's.
        """
        manifest = json.loads(json.dumps({"format": FORMAT, "solitonflow": VERSION, **manifest}, default=str))
        stored = read_manifest(self.path) if (self.path / MANIFEST).exists() else None
        is_old = stored is not None and stored["format"] < FORMAT and "first_format" in manifest
        old = upgraded(stored, manifest) if stored and is_old else stored
        if old is None or not os.fstat(self._journal.fileno()).st_size:
            self.write(MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")
            for name in (FLOWGRAPH, RESULTS, THRESHOLDS, PLOT):
                (self.path / name).unlink(missing_ok=True)
        elif found := _differences(old, manifest):
            more = len(found) - _MOST_DIFFERENCES
            raise ValueError(
                f"{self.path} holds a sweep with other settings: {'; '.join(found[:_MOST_DIFFERENCES])}"
                f"{f'; and {more} more' if more > 0 else ''}. Choose another folder, or remove this one."
            )
        else:
            self._read_journal()
            if is_old:
                # The old file leaves out the defaults that have since changed.
                self.write(FLOWGRAPH, flowgraph.encode(errors="backslashreplace"))
                self.write(MANIFEST, json.dumps(old, indent=1).encode() + b"\n")
            if old["solitonflow"] != VERSION:
                warnings.warn(
                    f"{self.path} was begun by solitonflow {old['solitonflow']}; this is {VERSION}, "
                    "whose batches may give other numbers",
                    stacklevel=4,
                )
        if not (self.path / FLOWGRAPH).exists():
            self.write(FLOWGRAPH, flowgraph.encode(errors="backslashreplace"))

    def record(self, point: str, batch: int, outcome: Outcome) -> None:
        line = json.dumps({"point": point, "batch": batch, **outcome}, separators=(",", ":")).encode() + b"\n"
        with _resumable(), writing(self.path / JOURNAL):
            while line:
                line = line[self._journal.write(line) :]

    def write(self, name: str, content: bytes) -> None:
        with _resumable():
            replace_files({self.path / name: content})

    def _read_journal(self) -> None:
        whole = damaged = 0
        with open(self._journal.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            for line in file:
                if line.endswith(b"\n"):
                    whole += len(line)
                    try:
                        entry = json.loads(line)
                        blocks = [[str(name), str(kind), float(cpu)] for name, kind, cpu in entry["blocks"]]
                        summary = {**entry["summary"], "seconds": float(entry["summary"]["seconds"])}
                        self.batches[entry["point"], entry["batch"]] = entry | {
                            "summary": summary,
                            "blocks": blocks,
                        }
                    except (ValueError, KeyError, TypeError, RecursionError):
                        damaged += 1
        # A kill or a full disk may have cut the last line short.
        self._journal.truncate(whole)
        if damaged:
            warnings.warn(f"{self.path / JOURNAL}: skipped {damaged} damaged lines", stacklevel=5)


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        newer = manifest["format"] > FORMAT
        shapes = {"solitonflow": str, "variables": list, "settings": dict, "flowgraphs": list}
        if not newer and not all(isinstance(manifest[key], kind) for key, kind in shapes.items()):
            raise TypeError
    except (FileNotFoundError, NotADirectoryError):
        raise ValueError(f"{folder} holds no sweep") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{path} is damaged, or is not from a sweep") from None
    if newer:
        raise ValueError(f"{path} has format {manifest['format']}, which needs a newer solitonflow")
    return manifest


def read_rows(folder: Path) -> list[Row]:
    read_manifest(folder)
    return from_csv((folder / RESULTS).read_bytes()) if (folder / RESULTS).exists() else []


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    def between(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
        return [
            f"{key} has changed"
            if key.startswith(("the code of", "the input of")) and key in before and key in now
            else f"{key} was {_text(a, b)}, now {_text(b, a)}"
            for key in {**before, **now}
            if (a := before.get(key)) != (b := now.get(key))
        ]

    if found := between(old["settings"], new["settings"]):
        # The count follows from the values, unless the points were listed one by one.
        return [text for text in found if not text.startswith("the number of points")] or found
    pairs = zip(old["flowgraphs"], new["flowgraphs"], strict=False)
    return next(filter(None, (between(before, now) for before, now in pairs)), [])


def _text(value: Any, other: Any) -> str:
    if not isinstance(value, list):
        return "not set" if value is None else f"{value!s:.80}"
    # Of a long list, the part where it departs from the other.
    pairs = zip(value, other if isinstance(other, list) else [], strict=False)
    same = next((i for i, (a, b) in enumerate(pairs) if a != b), min(len(value), len(other or ())))
    start = max(0, same - 4)
    items = ["…"] * bool(start) + value[start : start + 8] + ["…"] * (len(value) > start + 8)
    return ",".join(map(str, items)) or "none"


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(f"{error}. Finished batches are kept; the same command resumes.") from error


def _lock(descriptor: int) -> bool:
    """The system releases the lock however the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 0, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        warnings.warn(
            f"cannot lock the folder ({error.strerror}): run one sweep in it at a time", stacklevel=5
        )
    return True
