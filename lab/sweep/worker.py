"""A local worker. It is run as a script, so the user's own script needs no main guard.

Calls come pickled on standard input, from the sweep that started it. When that closes, even because the
sweep was killed, the worker ends at once.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import BinaryIO


def _listen(calls: BinaryIO, inbox: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            inbox.put(pickle.load(calls))
    finally:
        os._exit(0)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a block reads or prints must not get mixed up with the calls.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox = queue.SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(calls, inbox), daemon=True).start()
    while True:
        sys.path[:], call = pickle.loads(inbox.get())
        function, arguments = pickle.loads(call)
        answer = function(*arguments)
        sys.stdout.flush()
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            os._exit(0)


if __name__ == "__main__":
    try:
        _serve()
    except BaseException:
        traceback.print_exc()
    # An ordinary exit would wait for the listener's hold on its file.
    os._exit(1)
