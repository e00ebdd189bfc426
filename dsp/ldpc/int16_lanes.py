"""A vector of 16-bit integers, for the decoder's fixed-point arithmetic.

numba widens small integers to 64 bits, which defeats automatic vectorisation. `dsp.lanes` does not help:
it holds sixteen floats or 32-bit words for the fiber, while the decoder's speed comes from many more
lanes and from operations that only short integers have (saturating difference, high half of a product).

These operations are generic LLVM, which maps them onto whatever vector unit the machine has. They wrap
on overflow, work only inside kernels, and do not check bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, models, register_model

# Two registers or more to a vector, so that one computes while another waits; but no more than fit.
# The width changes only the speed. numba keys its cache by these same features.
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDTH = 64 if "+avx512bw" in _FEATURES else 32

Lanes = Any  # for annotations: the vectors exist only in compiled code

_VECTOR = ir.VectorType(ir.IntType(16), WIDTH)
_WIDE = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("solitonflow.ldpc.int16_lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _filled(value: int, kind: Any = _VECTOR) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}i16")
    return builder.call(function, arguments)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(_typing: Any, a: Any, b: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _context, builder, _signature, values: emit(builder, *values)

    return intrinsic(operation)


def _multiply_high(builder: Any, a: Any, b: Any) -> Any:
    product = builder.mul(builder.zext(a, _WIDE), builder.zext(b, _WIDE))
    return builder.trunc(builder.lshr(product, _filled(16, _WIDE)), _VECTOR)


def _negate_where_negative(builder: Any, a: Any, sign: Any) -> Any:
    return builder.select(builder.icmp_signed("<", sign, _filled(0)), builder.sub(_filled(0), a), a)


add = _binary(lambda builder, a, b: builder.add(a, b))
subtract = _binary(lambda builder, a, b: builder.sub(a, b))
multiply = _binary(lambda builder, a, b: builder.mul(a, b))
xor = _binary(lambda builder, a, b: builder.xor(a, b))
shift_right = _binary(lambda builder, a, b: builder.lshr(a, b))
minimum = _binary(lambda builder, a, b: _call(builder, "smin", a, b))
maximum = _binary(lambda builder, a, b: _call(builder, "smax", a, b))
excess = _binary(lambda builder, a, b: _call(builder, "usub.sat", a, b))  # max(a − b, 0), unsigned
multiply_high = _binary(_multiply_high)  # a·b / 2^16, unsigned
negate_where_negative = _binary(_negate_where_negative)


@intrinsic  # type: ignore[untyped-decorator]
def absolute(_typing: Any, a: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _call(builder, "abs", values[0], cgutils.false_bit)

    return _LANES(_LANES), emit


@intrinsic  # type: ignore[untyped-decorator]
def where_equal(_typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed("==", *values[:2]), *values[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), emit


@intrinsic  # type: ignore[untyped-decorator]
def fill(_typing: Any, value: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first = builder.insert_element(_filled(0), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _filled(0, _WIDE))

    return _LANES(types.int16), emit


@intrinsic  # type: ignore[untyped-decorator]
def load(_typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=2)

    return _LANES(types.int16[::1], types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=2)

    return types.void(types.int16[::1], types.intp, _LANES), emit
