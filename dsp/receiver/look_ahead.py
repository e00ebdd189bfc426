"""A stream in spans, for a stage that measures the signal before it acts on it."""

from collections.abc import Iterator

import numpy as np

from .history import Field, History


class LookAhead:
    """A stage that is shown each span together with the next, and then changes the first.

    The spans are fixed, so chunking changes nothing. A signal that begins late in one has been seen for a
    whole span by the time that its first sample is changed.
    """

    def __init__(self, span: int, columns: int) -> None:
        self._span, self._history, self._done = span, History(columns), 0

    def push(self, field: Field) -> Field:
        self._history.append(field)
        return self._joined(self._spans(least=2 * self._span))

    def flush(self) -> Field:
        return self._joined(self._spans(least=1))

    def _learn(self, window: Field) -> None:
        raise NotImplementedError

    def _change(self, begin: int, count: int) -> Field:
        """So many samples of the output. `_history` also has the span before."""
        raise NotImplementedError

    def _spans(self, least: int) -> Iterator[Field]:
        while (held := self._history.end - self._done) >= least:
            if held > self._span or not self._done:
                self._learn(self._history.take(self._done, min(held, 2 * self._span)))
            yield self._change(self._done, min(held, self._span))
            self._history.forget_before(self._done)
            self._done += min(held, self._span)

    def _joined(self, parts: Iterator[Field]) -> Field:
        return np.concatenate([self._history.take(0, 0), *parts])
