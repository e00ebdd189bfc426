"""Batches on a Dask cluster."""

import contextlib
import pickle
import queue
import time
import uuid
from importlib import metadata
from typing import Any

from .batch import VERSION, Outcome, Task, run_in_worker

_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 1.0


def check(address: str) -> None:
    """Raise ValueError without Dask, or for an address on which its client would hang."""
    try:
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise ValueError("a scheduler needs Dask: run pip install 'dask[distributed]>=2024.8'") from None
    with contextlib.suppress(ValueError):
        host, port = get_address_host_port(address)
        if host.strip() and 0 < port < 65536:
            return
    raise ValueError(f"a scheduler's address is like tcp://HOST:8786, not {address!r:.200}")


class _Call:
    """Runs a batch when it is unpickled.

    Dask shuts down a worker that cannot unpickle a task, and its scheduler unpickles each task too. Sent as
    bytes for `pickle.loads`, a batch needs solitonflow only once it runs, where a lack is a plain error.
    """

    def __init__(self, task: Task) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return run_in_worker, (self._task.graph, self._task.frames, self._task.seed)


class Cluster:
    """Dask itself runs a batch again if its worker is lost."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        self._address = address
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise OSError(f"no Dask scheduler answers at {address:.200}") from None
        except (ValueError, TypeError, RuntimeError) as error:
            raise ValueError(f"cannot use the scheduler at {address:.200}: {error}") from None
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
        future = self._client.submit(pickle.loads, pickle.dumps(_Call(task)), key=f"batch-{uuid.uuid4()}")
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
        except ImportError as error:
            raise self._unequipped(error) from None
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

    def _unequipped(self, error: ImportError) -> OSError:
        lacking = []
        with contextlib.suppress(Exception):
            versions = self._client.run(metadata.version, "solitonflow", on_error="return")
            lacking = [address for address, version in versions.items() if not isinstance(version, str)]
        who = f"the Dask worker at {' and '.join(lacking[:5])}" if lacking else "a Dask worker"
        return OSError(
            f"{who} cannot import solitonflow ({error}); "
            f"install solitonflow {VERSION} in every worker's Python, and the same command resumes the sweep"
        )
