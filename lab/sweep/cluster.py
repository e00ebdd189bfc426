"""Batches on a Dask cluster."""

import contextlib
import queue
import time
from typing import Any

from .batch import VERSION, Outcome, Task, run_in_worker

_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 1.0


class Cluster:
    """Dask itself runs a batch again if its worker is lost."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ValueError("a scheduler needs Dask: pip install 'solitonflow[cluster]'") from None
        self._address = address
        try:
            # Given no address, Dask would start a cluster of its own.
            if not address.strip():
                raise ValueError("it is empty")
            self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise OSError(f"no Dask scheduler answers at {address:.200}") from None
        except (ValueError, TypeError, RuntimeError) as error:
            raise ValueError(
                f"a scheduler's address is like tcp://HOST:8786, not {address!r:.200}: {error}"
            ) from None
        self._tasks: dict[Any, Task] = {}
        self._finished = queue.SimpleQueue[Any]()
        self._threads, self._counted_at = 0, -_CENSUS_SECONDS

    def capacity(self) -> int:
        if time.monotonic() - self._counted_at >= _CENSUS_SECONDS:
            try:
                self._threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError, AttributeError):
                raise self._lost() from None
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, task: Task) -> None:
        if self._client.status != "running":
            raise self._lost()
        future = self._client.submit(run_in_worker, task.graph, task.frames, task.seed, pure=False)
        self._tasks[future] = task
        future.add_done_callback(self._finished.put)

    def collect(self, timeout: float) -> tuple[Task, Outcome] | None:
        if self._client.status != "running":
            raise self._lost()
        try:
            future = self._finished.get(timeout=timeout)
        except queue.Empty:
            return None
        task = self._tasks.pop(future)
        try:
            outcome: Outcome = future.result(timeout=_CONNECT_SECONDS)
        except Exception as error:
            if future.status == "error":
                return task, {"failure": f"on the cluster: {type(error).__name__}: {error}"}
            # Its worker died holding the result.
            self.submit(task)
            return None
        if outcome.get("version", VERSION) != VERSION:
            return task, {"failure": f"a worker has solitonflow {outcome['version']}, but this is {VERSION}"}
        return task, outcome

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)

    def _lost(self) -> OSError:
        return OSError(f"lost the Dask scheduler at {self._address}; the same command resumes the sweep")
