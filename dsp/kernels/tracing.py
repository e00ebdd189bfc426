"""Vector kernels, written as Python functions that run once and leave their instructions behind.

numba alone cannot keep chosen values in vector registers, and it takes a tenth of a second to compile each
helper. A traced function gets `Memory` for each array and a `Value` for each number. Its helpers, lists,
`for` and `if` are plain Python, and are gone from the kernel. `loop`, `when` and `Variable` stay in it.

>>> @traced
... def _double(numbers):
...     for i in loop(numbers.length, step=4):
...         numbers[i] = numbers.load(i, 4) * 2
>>> import numba
>>> numbers = np.arange(8.0)
>>> numba.njit(lambda *arguments: _double(arguments))(numbers)
>>> numbers.tolist()
[0.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0]
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype
from numpy.typing import DTypeLike

from .values import BUILDER, Operand, Value, constant, llvm_type


@dataclass(frozen=True)
class Memory:
    """A contiguous array, flattened, with a complex number as two real ones. Nothing checks its bounds."""

    pointer: Any
    dtype: np.dtype[Any]
    length: Value

    @classmethod
    def on_stack(cls, length: int, dtype: DTypeLike) -> "Memory":
        pointer = cgutils.alloca_once(BUILDER.get(), llvm_type(dtype), length)
        pointer.align = 64
        return cls(pointer, np.dtype(dtype), constant(length))

    def after(self, count: Operand) -> "Memory":
        """All but the first items."""
        return Memory(self._address(count), self.dtype, self.length - count)

    def load(self, index: Operand, lanes: int) -> Value:
        return Value(BUILDER.get().load(self._address(index, lanes), align=self.dtype.itemsize), self.dtype)

    def __getitem__(self, index: Operand) -> Value:
        return self.load(index, 0)

    def __setitem__(self, index: Operand, number: Operand) -> None:
        """A vector fills as many items as it has lanes."""
        value = constant(number, self.dtype)
        BUILDER.get().store(value.code, self._address(index, value.lanes), align=self.dtype.itemsize)

    def _address(self, index: Operand, lanes: int = 0) -> Any:
        builder = BUILDER.get()
        item = builder.gep(self.pointer, [constant(index).code], inbounds=True)
        return builder.bitcast(item, llvm_type(self.dtype, lanes).as_pointer())


class Variable:
    """A value that changes within a `loop` or under `when`."""

    def __init__(self, first: Value) -> None:
        self._dtype, self._pointer = first.dtype, cgutils.alloca_once(BUILDER.get(), first.code.type)
        self.value = first

    @property
    def value(self) -> Value:
        return Value(BUILDER.get().load(self._pointer), self._dtype)

    @value.setter
    def value(self, value: Value) -> None:
        BUILDER.get().store(value.code, self._pointer)


def repeat(condition: Callable[[], Value]) -> Iterator[None]:
    """`for _ in repeat(condition)` is a kernel's `while`."""
    builder = BUILDER.get()
    test, body, end = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch(condition().code, body, end)
    builder.position_at_end(body)
    yield
    builder.branch(test).set_metadata("llvm.loop", _as_written(builder.module))
    builder.position_at_end(end)


def _as_written(module: Any) -> Any:
    """Forbids LLVM to unroll or vectorise a loop, which would only lengthen the compiling."""
    node = ir.MDValue(module, [], name=str(len(module.metadata)))
    node.operands = (node, module.add_metadata(["llvm.loop.disable_nonforced"]))
    return node


def loop(stop: Operand, start: Operand = 0, step: Operand = 1) -> Iterator[Value]:
    """A kernel's `range`, which counts upward."""
    index = Variable(constant(start))
    for _ in repeat(lambda: index.value < stop):
        yield index.value
        index.value += step


def when(condition: Value) -> AbstractContextManager[None]:
    """`with when(condition)` is a kernel's `if`."""
    return cast(AbstractContextManager[None], BUILDER.get().if_then(condition.code))


def traced(function: Callable[..., None]) -> Callable[[tuple[Any, ...]], None]:
    """What a numba kernel calls, with a tuple of arrays and numbers, to run the function's instructions."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        token = BUILDER.set(builder)
        try:
            items = zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True)
            function(*(_argument(context, kind, item) for kind, item in items))
        finally:
            BUILDER.reset(token)

    def declare(_typing: Any, arguments: Any) -> Any:
        return types.void(arguments), lower

    return cast(Callable[[tuple[Any, ...]], None], intrinsic(declare))


def _argument(context: Any, kind: Any, item: Any) -> Memory | Value:
    if not isinstance(kind, types.Array):
        return Value(item, as_dtype(kind))
    if kind.layout != "C":
        raise TypeError("a traced kernel takes only contiguous arrays")
    array, dtype = context.make_array(kind)(context, BUILDER.get(), item), as_dtype(kind.dtype)
    length = Value(array.nitems, np.dtype(np.int64))
    if dtype.kind == "c":
        dtype, length = np.finfo(dtype).dtype, length * 2
    return Memory(BUILDER.get().bitcast(array.data, llvm_type(dtype).as_pointer()), dtype, length)


def aligned_zeros(length: int, dtype: DTypeLike) -> np.ndarray[Any, Any]:
    """An array that begins at a line of the cache, so that none of its vectors straddles two."""
    size = length * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype)
