"""The layered schedule of a traced kernel, and where it keeps the beliefs.

Each group's beliefs (posterior LLRs) lie in one row of a pool. A layer reads them rotated, and writes
them to a spare row in its own lane order, so that every store is aligned. A row repeats its first
lanes after its last, so that a vector can be read from any lane.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..kernels.tracing import Memory, Variable, loop, repeat, when
from ..kernels.values import Operand, Value, constant, maximum, minimum, where
from .checks import PADDED_GROUP, Fine, update_checks, wrapped
from .graph import GROUP
from .llrs import LLR_LIMIT

MOST_DEGREE = 32
_MOST_GROUPS = 180


def row_length(rule: Fine) -> int:
    return PADDED_GROUP + rule.lanes


@dataclass
class Layers:
    """The first three members are those of a `Graph`."""

    first_edge: Memory
    group: Memory
    shift: Memory
    groups: Value
    rule: Fine
    beliefs: Memory
    messages: Memory
    """Before and after the iterations, this serves as scratch."""

    def __post_init__(self) -> None:
        self.count = self.first_edge.length - 1
        # Lane l of group g is at `rows[g] + (l − rotations[g]) % 360`. The spare rows follow the groups'.
        self._rows, self._rotations = (
            Memory.on_stack(_MOST_GROUPS + MOST_DEGREE, np.int64) for _ in range(2)
        )
        self._sources, self._shifts = (Memory.on_stack(MOST_DEGREE, np.int64) for _ in range(2))
        self._suspect = Variable(constant(0))
        for row in loop(self.groups + MOST_DEGREE):
            self._rows[row], self._rotations[row] = row * row_length(self.rule), 0

    def load(self, llr: Memory) -> None:
        steps, lanes, information = self.messages, self.rule.lanes, self.groups - self.count
        for first in loop(llr.length, step=32):
            at = minimum(first, llr.length - 32)
            steps[at] = self._quantised(llr.load(at, 32))
        for group in loop(information):
            for lane in loop(GROUP, step=lanes):
                self.beliefs[self._rows[group] + lane] = steps.load(group * GROUP + lane, lanes)
        for layer in loop(self.count):
            row, parity = (
                self.beliefs.after(self._rows[information + layer]),
                steps.after(information * GROUP),
            )
            for lane in loop(GROUP, step=8):
                for i in range(8):
                    row[lane + i] = parity[(lane + i) * self.count + layer]
        for group in loop(self.groups):
            self._repeat_start(self._rows[group])
        for at in loop(self.messages.length, step=lanes):
            self.messages[at] = constant(0, self.rule.dtype, lanes)

    def decide(self, bits: Memory) -> None:
        """The information bits. Up to a vector more is overwritten."""
        for group in loop(self.groups - self.count):
            for lane in loop(GROUP, step=self.rule.lanes):
                bits[group * GROUP + lane] = self._read(self._rows[group], self._turn(0, group) + lane) < 0

    def note_places(self, places: Memory) -> None:
        """Each group's row and rotation, as far as there is room."""
        for group in loop(places.length >> 1):
            places[2 * group], places[2 * group + 1] = self._rows[group], self._rotations[group]

    def is_codeword(self) -> Value:
        """Whether every check holds and every bit is decided: an erased frame is no codeword."""
        passed, failed = Variable(constant(0)), Variable(constant(False, bool))
        # The layer that failed last time most likely fails again.
        for _ in repeat(lambda: (passed.value < self.count) & (failed.value ^ True)):
            failed.value = self._fails(self._suspect.value)
            following = where(self._suspect.value + 1 < self.count, self._suspect.value + 1, 0)
            self._suspect.value = where(failed.value, self._suspect.value, following)
            passed.value += 1
        for group in loop(where(failed.value, constant(0), self.groups)):
            for lane in loop(GROUP, step=self.rule.lanes):
                failed.value |= self._read(self._rows[group], lane).compare("==", 0).any()
        return failed.value ^ True

    def update(self, layer: Value) -> None:
        first, spare = self.first_edge[layer], self._rows.after(self.groups)
        degree, messages = self._locate(layer), self.messages.after(first * PADDED_GROUP)
        with self._without_absent_edge(layer, degree) as belief:
            with when(layer < 1):
                messages[(degree - 2) * self.rule.lanes] = 0
            update_checks(self.rule, degree, self.beliefs, self._sources, self._shifts, spare, messages)
            with when(layer < 1):
                self.beliefs[spare[degree - 2]] = belief
        for edge in loop(degree):
            group, shift, row = self.group[first + edge], self.shift[first + edge], spare[edge]
            with when(self._rows[group].compare("!=", self._sources[edge])):
                # The layer met this group already: add what the earlier edges changed.
                for lane in loop(GROUP, step=self.rule.lanes):
                    now = self._read(self._rows[group], self._turn(shift, group) + lane)
                    change = self.rule.subtract(
                        now, self._read(self._sources[edge], self._shifts[edge] + lane)
                    )
                    self.beliefs[row + lane] = self.rule.add(self._read(row, lane), change)
            self._repeat_start(row)
            self._rows[group], spare[edge], self._rotations[group] = row, self._rows[group], shift

    def _fails(self, layer: Value) -> Value:
        degree, failed, lane = self._locate(layer), Variable(constant(False, bool)), Variable(constant(0))
        with self._without_absent_edge(layer, degree):
            for _ in repeat(lambda: (lane.value < GROUP) & (failed.value ^ True)):
                signs = Variable(constant(0, self.rule.dtype, self.rule.lanes))
                for edge in loop(degree):
                    signs.value ^= self._read(self._sources[edge], self._shifts[edge] + lane.value)
                failed.value = (signs.value < 0).any()
                lane.value += self.rule.lanes
        return failed.value

    def _locate(self, layer: Value) -> Value:
        """Note where the layer's edges find their beliefs, and return their number."""
        first = self.first_edge[layer]
        degree = self.first_edge[layer + 1] - first
        for edge in loop(degree):
            group = self.group[first + edge]
            self._sources[edge], self._shifts[edge] = (
                self._rows[group],
                self._turn(self.shift[first + edge], group),
            )
        return degree

    @contextmanager
    def _without_absent_edge(self, layer: Value, degree: Value) -> Iterator[Value]:
        """Meanwhile, the edge that check 0 lacks brings a certain zero. Yields the belief that it hides."""
        row, lane = self._sources[degree - 2], self._shifts[degree - 2]
        belief = self.beliefs[row + lane]

        def put(value: Operand) -> None:
            with when(layer < 1):
                self.beliefs[row + lane] = value
                self._repeat_start(row)

        put(min(2 * self.rule.message_limit, np.iinfo(self.rule.dtype).max))
        yield belief
        put(belief)

    def _turn(self, shift: Operand, group: Value) -> Value:
        """Where a lane of the group now lies in its row."""
        return wrapped(constant(shift) + GROUP - self._rotations[group])

    def _read(self, row: Value, lane: Value) -> Value:
        return self.beliefs.load(row + wrapped(lane), self.rule.lanes)

    def _repeat_start(self, row: Value) -> None:
        self.beliefs[row + GROUP] = self.beliefs.load(row, self.rule.lanes)

    def _quantised(self, llr: Value) -> Value:
        """The nearest step, but 0 only for 0: a faint LLR keeps its sign."""
        size = maximum(minimum(abs(llr), LLR_LIMIT) * self.rule.steps_per_llr + 0.5, 1.0)
        steps = where(llr > 0, size, where(llr < 0, -size, 0.0)).astype(np.int32)
        most = np.iinfo(self.rule.dtype).max
        # Clipping lets the processor narrow the numbers with its saturating instruction.
        return maximum(minimum(steps, most), -most - 1).astype(self.rule.dtype)
