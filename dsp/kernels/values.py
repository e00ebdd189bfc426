"""The numbers of a traced kernel (see `tracing`): scalars, and vectors whose lanes are handled as one.

Arithmetic on a `Value` computes nothing, but writes the instruction that will. The instructions are generic
LLVM, which maps them onto any processor. A result has the type of its left-most `Value`, and integers wrap.
A scalar or a Python number beside a vector stands for itself in every lane.
"""

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import DTypeLike

BUILDER: ContextVar[Any] = ContextVar("builder")
Operand: TypeAlias = "Value | float"

# Products may fuse with sums, but nothing is reordered.
_FLAGS = ("contract", "nsz")


def llvm_type(dtype: DTypeLike, lanes: int = 0) -> Any:
    kind = np.dtype(dtype)
    floats = {4: ir.FloatType(), 8: ir.DoubleType()}
    element = (
        floats[kind.itemsize]
        if kind.kind == "f"
        else ir.IntType(1 if kind.kind == "b" else 8 * kind.itemsize)
    )
    return ir.VectorType(element, lanes) if lanes else element


def constant(number: Operand, dtype: DTypeLike = np.int64, lanes: int = 0) -> "Value":
    """The number in every lane, or as a scalar if there are no lanes."""
    if isinstance(number, Value):
        return number.astype(dtype).spread(lanes)
    return Value(llvm_type(dtype)(number), np.dtype(dtype)).spread(lanes)


@dataclass(frozen=True, eq=False)
class Value:
    code: Any
    dtype: np.dtype[Any]

    @property
    def lanes(self) -> int:
        """0 for a scalar."""
        return int(getattr(self.code.type, "count", 0))

    def like(self, number: Operand) -> "Value":
        return constant(number, self.dtype, self.lanes)

    def spread(self, lanes: int) -> "Value":
        if self.lanes or not lanes:
            return self
        builder, empty = BUILDER.get(), llvm_type(self.dtype, lanes)(None)
        first = builder.insert_element(empty, self.code, ir.IntType(32)(0))
        return Value(builder.shuffle_vector(first, empty, llvm_type(np.int32, lanes)(None)), self.dtype)

    def lane(self, index: int) -> "Value":
        return Value(BUILDER.get().extract_element(self.code, ir.IntType(32)(index)), self.dtype)

    def parts(self, count: int) -> list["Value"]:
        """The reverse of `joined`."""
        return [_shuffled(self, self, part) for part in np.split(np.arange(self.lanes), count)]

    def shuffled(self, lanes: Iterable[int]) -> "Value":
        """A vector of these lanes, in this order."""
        return _shuffled(self, self, lanes)

    def view(self, dtype: DTypeLike) -> "Value":
        """The same bits as another type of the same size."""
        return Value(BUILDER.get().bitcast(self.code, llvm_type(dtype, self.lanes)), np.dtype(dtype))

    def astype(self, dtype: DTypeLike) -> "Value":
        old, new = self.dtype, np.dtype(dtype)
        if old == new:
            return self
        if old.kind == "f":
            name = "fptosi" if new.kind != "f" else "fpext" if new.itemsize > old.itemsize else "fptrunc"
        elif new.kind == "f":
            name = "sitofp" if old.kind == "i" else "uitofp"
        elif new.itemsize > old.itemsize or old.kind == "b":
            name = "sext" if old.kind == "i" else "zext"
        else:
            name = "trunc"
        return Value(getattr(BUILDER.get(), name)(self.code, llvm_type(new, self.lanes)), new)

    def _beside(self, other: Operand) -> tuple[Any, Any]:
        lanes = max(self.lanes, getattr(other, "lanes", 0))
        return self.spread(lanes).code, constant(other, self.dtype, lanes).code

    def _apply(self, name: str, other: Operand) -> "Value":
        builder = BUILDER.get()
        if self.dtype.kind == "f":
            return Value(getattr(builder, f"f{name}")(*self._beside(other), flags=_FLAGS), self.dtype)
        return Value(getattr(builder, name)(*self._beside(other)), self.dtype)

    def compare(self, relation: str, other: Operand) -> "Value":
        builder = BUILDER.get()
        emit = {"f": builder.fcmp_ordered, "i": builder.icmp_signed}.get(
            self.dtype.kind, builder.icmp_unsigned
        )
        return Value(emit(relation, *self._beside(other)), np.dtype(bool))

    def call(self, name: str, *others: Operand) -> "Value":
        """One of LLVM's intrinsic functions, such as "sqrt" or the saturating sum "sadd.sat"."""
        builder, codes = BUILDER.get(), [self.code, *(self.like(other).code for other in others)]
        suffix = (f"v{self.lanes}" if self.lanes else "") + llvm_type(self.dtype).intrinsic_name
        kind = ir.FunctionType(self.code.type, [code.type for code in codes])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
        return Value(builder.call(function, codes), self.dtype)

    def any(self) -> "Value":
        """Whether a comparison holds in any lane."""
        mask = BUILDER.get().bitcast(self.code, ir.IntType(self.lanes))
        return Value(BUILDER.get().icmp_unsigned("!=", mask, mask.type(0)), self.dtype)

    def __bool__(self) -> bool:
        raise TypeError("a Value is known only when the kernel runs: use `when` or `where`")

    def __add__(self, other: Operand) -> "Value":
        return self._apply("add", other)

    def __sub__(self, other: Operand) -> "Value":
        return self._apply("sub", other)

    def __mul__(self, other: Operand) -> "Value":
        return self._apply("mul", other)

    def __truediv__(self, other: Operand) -> "Value":
        """For floating-point values only."""
        return self._apply("div", other)

    def __xor__(self, other: Operand) -> "Value":
        return self._apply("xor", other)

    def __and__(self, other: Operand) -> "Value":
        return self._apply("and_", other)

    def __or__(self, other: Operand) -> "Value":
        return self._apply("or_", other)

    def __lshift__(self, other: Operand) -> "Value":
        return self._apply("shl", other)

    def __rshift__(self, other: Operand) -> "Value":
        return self._apply("ashr" if self.dtype.kind == "i" else "lshr", other)

    def __lt__(self, other: Operand) -> "Value":
        return self.compare("<", other)

    def __gt__(self, other: Operand) -> "Value":
        return self.compare(">", other)

    def __neg__(self) -> "Value":
        return (
            Value(BUILDER.get().fneg(self.code), self.dtype)
            if self.dtype.kind == "f"
            else self.like(0) - self
        )

    def __abs__(self) -> "Value":
        return self.call("fabs") if self.dtype.kind == "f" else where(self < 0, -self, self)

    __radd__, __rmul__ = __add__, __mul__


def joined(parts: Sequence[Value]) -> Value:
    """2ⁿ vectors as one. Its operations take turns on the parts, so that one computes while another waits."""
    if len(parts) == 1:
        return parts[0]
    first, second = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
    return _shuffled(first, second, range(2 * first.lanes))


def _shuffled(first: Value, second: Value, lanes: Iterable[int]) -> Value:
    order = [int(lane) for lane in lanes]
    mask = llvm_type(np.int32, len(order))(order)
    return Value(BUILDER.get().shuffle_vector(first.code, second.code, mask), first.dtype)


def where(condition: Value, then: Value, otherwise: Operand) -> Value:
    then = then.spread(condition.lanes)
    return Value(BUILDER.get().select(condition.code, then.code, then.like(otherwise).code), then.dtype)


def minimum(a: Value, b: Operand) -> Value:
    return where(a < b, a, b)


def maximum(a: Value, b: Operand) -> Value:
    return where(a > b, a, b)


def multiply_add(a: Value, b: Operand, c: Operand) -> Value:
    """a·b + c, in one instruction where the processor has it."""
    return a.call("fmuladd", b, c)


def polynomial(x: Value, *coefficients: Operand) -> Value:
    """The coefficients begin with the constant."""
    total = x.like(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = multiply_add(total, x, coefficient)
    return total


@dataclass(frozen=True)
class Complex:
    real: Value
    imag: Value

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Complex | Operand") -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.real * other, self.imag * other)
        return (self * other.real).plus(Complex(-self.imag, self.real), other.imag)

    def plus(self, z: "Complex", factor: Operand) -> "Complex":
        """self + z·factor."""
        return Complex(multiply_add(z.real, factor, self.real), multiply_add(z.imag, factor, self.imag))

    def times_minus_i(self) -> "Complex":
        return Complex(self.imag, -self.real)

    def parts(self, count: int) -> list["Complex"]:
        return list(map(Complex, self.real.parts(count), self.imag.parts(count)))

    def swapped(self) -> "Complex":
        """i times the conjugate, which takes no instruction."""
        return Complex(self.imag, self.real)

    def power(self) -> Value:
        return self.real * self.real + self.imag * self.imag
