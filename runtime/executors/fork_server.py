"""Starting workers without forking the user's process: one fresh interpreter loads all, and forks them."""

import contextlib
import os
import pickle
import select
import socket
import subprocess
import sys
import tempfile
from collections.abc import Sequence

import cloudpickle

from ..core.errors import FlowgraphError
from ..core.notices import collected
from .control import Control
from .launch import fork, line
from .worker import Job

# Unlike multiprocessing's spawn, this does not run the user's script again, so it needs no main guard.
_BOOTSTRAP = f"""
import pickle, sys
with open(int(sys.argv[1]), "rb") as file:
    sys.path[:], jobs, descriptors = pickle.load(file)
from {__name__} import serve
serve(jobs, *descriptors)
"""

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class ForkServer:
    def __init__(
        self, jobs: Sequence[Job], controls: Sequence[socket.socket], lifeline: socket.socket
    ) -> None:
        packed = [_packed(job) for job in jobs]
        ours, theirs = line()
        descriptors = [theirs.fileno(), lifeline.fileno(), *(control.fileno() for control in controls)]
        with theirs, tempfile.TemporaryFile(dir=jobs[0].folder) as file:
            pickle.dump((sys.path, packed, descriptors), file)
            file.seek(0)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOTSTRAP, str(file.fileno())],
                pass_fds=[file.fileno(), jobs[0].calls_fd, *descriptors],
                env=os.environ | _ONE_THREAD,
            )
        self._line, self._codes = Control(ours), dict[int, int]()
        self.pids: list[int] = []
        while not self.pids and self._line.open:
            select.select([ours], [], [])
            self._listen()
        if not self.pids:
            self.close()
            raise FlowgraphError("a new interpreter could not load the blocks; it has printed why")

    def exit_code(self, pid: int) -> int | None:
        """None while that worker lives."""
        self._listen()
        return self._codes.get(pid, None if self._line.open else 0)

    def close(self) -> None:
        self._line.line.close()
        self._process.kill()
        self._process.wait()

    def _listen(self) -> None:
        for kind, content in self._line.receive():
            if kind == "started":
                self.pids = content
            else:
                self._codes[content[0]] = content[1]


def serve(packed: list[bytes], line_fd: int, lifeline_fd: int, *control_fds: int) -> None:
    """The server's life. Signals stay blocked, as they were when it was started."""
    jobs = [pickle.loads(job) for job in packed]
    for block in (block for job in jobs for block in job.blocks.values()):
        # So that the workers share the loaded kernels. What may go wrong has been reported already.
        with collected({}), contextlib.suppress(Exception):
            block.prepare()
    pids = []
    for index, job in enumerate(jobs):
        pids.append(
            fork(job, control_fds[index], lifeline_fd, unneeded_fds=(line_fd, *control_fds[index + 1 :]))
        )
        os.close(control_fds[index])
    supervisor = Control(socket.socket(fileno=line_fd))
    supervisor.send("started", pids)
    with contextlib.suppress(ChildProcessError):
        while True:
            pid, status = os.wait()
            supervisor.send("exited", (pid, os.waitstatus_to_exitcode(status)))
    os._exit(0)


def _packed(job: Job) -> bytes:
    """Whole, so that its blocks still share their link; and each alone first, to name one that fails."""
    for block in job.blocks.values():
        try:
            cloudpickle.dumps(block)
        except Exception as error:
            raise FlowgraphError(
                f"block {block.context.name!r} cannot be sent to a new process ({error}); "
                "open files and the like in start()"
            ) from error
    return bytes(cloudpickle.dumps(job))
