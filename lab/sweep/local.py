"""Batches on this machine's cores."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import Counter
from pathlib import Path

from .batch import Outcome, Task, run_batch, run_in_worker

MAX_WORKERS = 1024
_ATTEMPTS = 3
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

Process = subprocess.Popen[bytes]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Here:
    """No workers: batches run in the calling thread, where a debugger can follow them."""

    def capacity(self) -> int:
        return 1

    def submit(self, task: Task) -> None:
        self._task = task

    def collect(self, timeout: float) -> tuple[Task, Outcome]:
        return self._task, run_batch(self._task.graph, self._task.frames, self._task.seed)

    def close(self) -> None:
        pass


class Pool:
    """Processes that start when first needed. One that dies is replaced, and its batch is run again."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._busy: dict[Process, Task] = {}
        self._idle: dict[Process, str] = {}
        """With the point that each ran last."""
        self._readers: dict[Process, threading.Thread] = {}
        self._answers = queue.SimpleQueue[tuple[Process, Outcome | None]]()
        self._deaths = Counter[tuple[str, int]]()

    def capacity(self) -> int:
        return self._size

    def submit(self, task: Task) -> None:
        # A worker that knows the point has its receiver calibrated already.
        process = max(self._idle, key=lambda idle: self._idle[idle] == task.point, default=None)
        process = process or self._start()
        self._idle.pop(process, None)
        self._busy[process] = task
        call = pickle.dumps((run_in_worker, (task.graph, task.frames, task.seed)))
        assert process.stdin
        with contextlib.suppress(OSError):  # its reader reports the death
            pickle.dump(pickle.dumps((sys.path, call)), process.stdin)
            process.stdin.flush()

    def collect(self, timeout: float) -> tuple[Task, Outcome] | None:
        try:
            process, outcome = self._answers.get(timeout=timeout)
        except queue.Empty:
            return None
        task = self._busy.pop(process, None)
        if task and outcome:
            self._idle[process] = task.point
            return task, outcome
        self._end(process)
        if task:
            self._deaths[task.point, task.batch] += 1
            if self._deaths[task.point, task.batch] == _ATTEMPTS:
                code = process.returncode
                how = f"signal {-code}" if code < 0 else f"exit status {code}"
                return task, {"failure": f"{_ATTEMPTS} workers died on the same batch, the last with {how}"}
            self.submit(task)
        return None

    def close(self) -> None:
        for process in list(self._readers):
            self._end(process)

    def _start(self) -> Process:
        process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            # Ctrl-C is for the sweep, which then ends its workers.
            start_new_session=True,
        )
        reader = threading.Thread(target=self._read, args=(process,), daemon=True)
        reader.start()
        self._readers[process] = reader
        return process

    def _read(self, process: Process) -> None:
        assert process.stdout
        with process.stdout, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put((process, pickle.load(process.stdout)))
        self._answers.put((process, None))

    def _end(self, process: Process) -> None:
        self._idle.pop(process, None)
        process.kill()
        process.wait()
        assert process.stdin
        with contextlib.suppress(OSError):
            process.stdin.close()
        self._readers.pop(process).join(1)
