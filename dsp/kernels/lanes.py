"""Sixteen numbers handled as one inside a numba kernel.

The values are generic LLVM vectors, which the compiler maps to whatever the processor has. They take
Python's operators, with a scalar on either side standing for itself in every lane. The result keeps the
lanes' precision. Nothing here can be called from plain Python.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .jit import Function

LANES = 16

Vector: TypeAlias = Any
"""A value of a `LanesType`; it exists only in compiled code."""

# Products may fuse with sums, but nothing is reordered.
_FLAGS = ("contract", "nsz")
_INDEX = ir.IntType(32)


def helper(function: Function) -> Function:
    """Compile a function that LLVM inlines, which is much quicker to compile than `jit.inline`."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", **options)(function))


class LanesType(types.Type):  # type: ignore[misc]
    """Lanes of uint32, floats or complex numbers; the last are a real and an imaginary vector."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.is_complex = isinstance(dtype, types.Complex)
        self.part = dtype.underlying_float if self.is_complex else dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        vector = ir.VectorType(manager.lookup(kind.part).get_value_type(), LANES)
        super().__init__(manager, kind, ir.ArrayType(vector, 2) if kind.is_complex else vector)


WORDS = LanesType(types.uint32)
FLOATS = LanesType(types.float32)


def _complex_of(part: Any) -> LanesType:
    return LanesType(types.complex64 if part == types.float32 else types.complex128)


def _parts(context: Any, builder: Any, value: Any, kind: Any, part: Any) -> list[Any]:
    """A scalar or lanes as one vector of `part`, or as two if it is complex."""
    if isinstance(kind, LanesType):
        vectors = cgutils.unpack_tuple(builder, value, 2) if kind.is_complex else [value]
        wanted = context.get_value_type(LanesType(part))
        return [v if v.type == wanted else builder.fpext(v, wanted) for v in vectors]
    if isinstance(kind, types.Complex):
        halves = cgutils.unpack_tuple(builder, value, 2)
        return [_parts(context, builder, half, kind.underlying_float, part)[0] for half in halves]
    empty = context.get_value_type(LanesType(part))(None)
    first = builder.insert_element(empty, context.cast(builder, value, kind, part), _INDEX(0))
    return [builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, LANES)(None))]


def _pack(builder: Any, parts: list[Any]) -> Any:
    return cgutils.pack_array(builder, parts) if len(parts) == 2 else parts[0]


def _result_type(left: Any, right: Any) -> LanesType | None:
    """The type of the first operand that is lanes, made complex if the other is."""
    lanes = [kind for kind in (left, right) if isinstance(kind, LanesType)]
    if not lanes:
        return None
    is_complex = any(isinstance(getattr(kind, "dtype", kind), types.Complex) for kind in (left, right))
    return _complex_of(lanes[0].part) if is_complex else lanes[0]


def _multiply(builder: Any, left: list[Any], right: list[Any]) -> list[Any]:
    products = [builder.fmul(a, b, flags=_FLAGS) for a in left for b in right]
    if len(products) < 4:
        return products
    rr, ri, ir_, ii = products
    return [builder.fsub(rr, ii, flags=_FLAGS), builder.fadd(ri, ir_, flags=_FLAGS)]


def _define_operator(function: Callable[..., Any], on_words: str, on_floats: str = "") -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = signature.return_type
        left, right = (_parts(context, builder, values[i], signature.args[i], result.part) for i in (0, 1))
        if result == WORDS:
            return getattr(builder, on_words)(left[0], right[0])
        if function is operator.mul:
            return _pack(builder, _multiply(builder, left, right))
        instruction = getattr(builder, on_floats)
        return _pack(builder, [instruction(a, b, flags=_FLAGS) for a, b in zip(left, right, strict=True)])

    type_callable(function)(lambda context: lambda left, right: _result_type(left, right))
    for operands in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(function, *operands)(lower)


_define_operator(operator.add, "add", "fadd")
_define_operator(operator.sub, "sub", "fsub")
_define_operator(operator.mul, "mul", "fmul")
_define_operator(operator.xor, "xor")
_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")


def _intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(function))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, lanes: LanesType) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vectors = builder.bitcast(data, context.get_value_type(LanesType(lanes.part)).as_pointer())
    first = builder.mul(index, index.type(1 + lanes.is_complex))
    return [builder.gep(vectors, [builder.add(first, index.type(i))]) for i in range(1 + lanes.is_complex)]


def _row_type(array: Any) -> LanesType:
    return _complex_of(array.dtype) if array.ndim == 3 else LanesType(array.dtype)


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous array, unchecked: real for shape (rows, LANES), complex for (rows, 2, LANES)."""
    lanes = _row_type(array)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointer(context, builder, array, values[0], values[1], lanes)
        return _pack(builder, [builder.load(pointer, align=4) for pointer in pointers])

    return lanes(array, types.intp), lower


@_intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = _pointer(context, builder, array, values[0], values[1], lanes)
        for part, pointer in zip(
            _parts(context, builder, values[2], lanes, lanes.part), pointers, strict=True
        ):
            builder.store(part, pointer, align=4)

    return (types.void(array, types.intp, lanes), lower) if lanes == _row_type(array) else None


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _scratch(_: Any, rows: Any, dtype: Any) -> Any:
    kind = types.Array(dtype.instance_type, 2, "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_data_type(kind.dtype)
        data = cgutils.alloca_once(builder, element, rows.literal_value * LANES)
        data.align = 64
        size = context.get_abi_sizeof(element)
        shape = [context.get_constant(types.intp, n) for n in (rows.literal_value, LANES)]
        strides = [context.get_constant(types.intp, n) for n in (LANES * size, size)]
        array = context.make_array(kind)(context, builder)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return kind(rows, dtype), lower


scratch = cast(Callable[..., Any], _scratch)
"""`scratch(rows, dtype)`: a constant number of rows on the stack, valid until the caller returns."""


@_intrinsic
def join(_: Any, real: Any, imaginary: Any) -> Any:
    """Complex lanes from their parts."""
    return _complex_of(real.part)(real, real), lambda context, builder, _, values: _pack(builder, values)


@_intrinsic
def split(_: Any, lanes: Any) -> Any:
    """The real and the imaginary part."""
    return types.UniTuple(LanesType(lanes.part), 2)(lanes), lambda context, builder, _, values: values[0]


def _unary(result: Callable[[Any], Any], emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """A function of one value; `emit` gets the builder, the value and the result's LLVM type."""

    def define(_: Any, lanes: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, values[0], context.get_value_type(signature.return_type))

        return result(lanes)(lanes), lower

    return _intrinsic(define)


def _call(name: str) -> Callable[[Any, Any, Any], Any]:
    def emit(builder: Any, value: Any, kind: Any) -> Any:
        full_name = f"llvm.{name}.v{LANES}{kind.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), full_name)
        return builder.call(function, [value])

    return emit


def _any_positive(builder: Any, value: Any, _: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered(">", value, value.type(None)), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


negate = _unary(lambda lanes: lanes, lambda builder, value, _: builder.fneg(value))
sqrt = _unary(lambda lanes: lanes, _call("sqrt"))
any_positive = _unary(lambda _: types.boolean, _any_positive)
bits_of = _unary(lambda _: WORDS, lambda builder, value, kind: builder.bitcast(value, kind))
from_bits = _unary(lambda _: FLOATS, lambda builder, value, kind: builder.bitcast(value, kind))
from_signed = _unary(lambda _: FLOATS, lambda builder, value, kind: builder.sitofp(value, kind))
from_unsigned = _unary(lambda _: FLOATS, lambda builder, value, kind: builder.uitofp(value, kind))
