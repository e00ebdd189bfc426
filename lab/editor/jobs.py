"""The editor's runs and sweeps. Each has a process of its own, so that no failure reaches the editor."""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

_POLL_SECONDS, _ANSWER_SECONDS, _STOP_SECONDS = 2.0, 30.0, 6.0


class Job:
    def __init__(self, order: Mapping[str, Any], folder: Path) -> None:
        self.order = order
        self.told: dict[str, Any] = {}
        """The latest of each kind of thing that the process has said."""
        self.encoded_state = b""
        self.changed = threading.Condition()
        self._answers = queue.SimpleQueue[str | None]()
        self._asking = threading.Lock()
        self._is_stopped = False
        # Without the folder on its path, a user's file cannot stand in for a library.
        command = [sys.executable, "-P", "-m", f"{__package__}.child"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=folder, start_new_session=True
        )
        self._send(order)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def status(self) -> str:
        of_run = self.told.get("state", {}).get("summary", {}).get("status")
        if "error" in self.told or of_run in ("done", "stopped", "failed"):
            return "failed" if "error" in self.told else str(of_run)
        return str(
            self.told.get("status") or of_run or ("running" if "fraction" in self.told else "starting")
        )

    @property
    def is_over(self) -> bool:
        return self.status in ("done", "stopped", "failed")

    def ask(self, command: object) -> None:
        with self._asking:
            if self.is_over or "state" not in self.told:
                raise ValueError("the flowgraph is not running")
            self._send(command)
            with contextlib.suppress(queue.Empty):
                if refusal := self._answers.get(timeout=_ANSWER_SECONDS):
                    raise ValueError(refusal)

    def stop(self) -> None:
        """Ends the process, and its workers with it."""
        self._is_stopped = True
        with contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()
        # One that is still loading has opened nothing, and hears nothing yet.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_SECONDS if self.told else 0)
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL) if os.name == "posix" else self._process.kill()
        self._listener.join(_STOP_SECONDS)

    def _send(self, content: object) -> None:
        with contextlib.suppress(OSError, ValueError):
            assert self._process.stdin
            self._process.stdin.write(json.dumps(content).encode() + b"\n")
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in (line for line in lines if line.endswith(b"\n")):
                word, _, content = line.partition(b" ")
                if word == b"answer":
                    self._answers.put(json.loads(content))
                    continue
                with self.changed:
                    self.told[word.decode()] = json.loads(content)
                    self.encoded_state = content if word == b"state" else self.encoded_state
                    self.changed.notify_all()
        status = self._process.wait()
        if not self.is_over:
            self.told |= (
                {"status": "stopped"}
                if self._is_stopped
                else {"error": f"its process ended with status {status}"}
            )
        self._answers.put(None)


class Runs:
    """One run at a time, which the live page follows."""

    def __init__(self) -> None:
        self.job: Job | None = None

    @contextlib.contextmanager
    def state_after(self, version: int, tab: str = "") -> Iterator[bytes]:
        state = b""
        if job := self.job:
            with job.changed:
                job.changed.wait_for(
                    lambda: job.told.get("state", {}).get("version", version) != version, _POLL_SECONDS
                )
                # A process that died could not say so.
                state = b"" if "error" in job.told else job.encoded_state
        yield state

    def obey(self, command: object) -> None:
        if not self.job:
            raise ValueError("the flowgraph is not running")
        self.job.ask(command)
