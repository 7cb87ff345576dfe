"""A vector of 16 floats for kernels, which LLVM maps to whatever registers the processor has.

The compiler vectorises a loop over memory by itself, but will not keep many sums in registers.
Small matrix products need that, so their kernels work on 16 problems at once, one in each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

from ..acquisition.arrays import Floats
from ..acquisition.compiled import kernel

intrinsic: Any = extending.intrinsic  # Its callers leave out the first argument.

LANES = 16
_FLOATS, _INTEGERS = (ir.VectorType(each, LANES) for each in (ir.FloatType(), ir.IntType(32)))
_FUSED = ("contract", "nnan", "nsz")


class Lanes(types.Type):
    """The vector's type, as numba knows it."""


_TYPE = Lanes("lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _FLOATS.as_pointer())


def _repeated(builder: Any, value: Any, kind: Any) -> Any:
    one = builder.insert_element(ir.Constant(kind, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.Constant(_INTEGERS, [0] * LANES))


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Return ``array[start : start + LANES]`` of a flat float32 array, with no check of bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _TYPE(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Undo `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.none(array, types.intp, _TYPE), generate


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """Return a number in every lane."""
    return _TYPE(types.float32), lambda _, builder, __, given: _repeated(builder, given[0], _FLOATS)


@intrinsic
def tagged(_: Any, lanes: Any, mask: Any, tag: Any) -> Any:
    """Return the lanes with the low bits in `mask` replaced by `tag`."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        mask, tag = (_repeated(builder, each, _INTEGERS) for each in arguments[1:])
        kept = builder.and_(builder.bitcast(arguments[0], _INTEGERS), builder.not_(mask))
        return builder.bitcast(builder.or_(kept, tag), _FLOATS)

    return _TYPE(_TYPE, types.int32, types.int32), generate


def _define(function: Callable[..., Any], instruction: Callable[[Any, Any, Any], Any]) -> None:
    """Make a function of two numbers work on lanes."""

    @intrinsic
    def apply(_: Any, one: Any, other: Any) -> Any:
        return _TYPE(_TYPE, _TYPE), lambda _, builder, __, given: instruction(builder, *given)

    @overload(function)
    def for_lanes(one, other):  # type: ignore[no-untyped-def]
        return (lambda one, other: apply(one, other)) if one == other == _TYPE else None


def lower(one: Any, other: Any) -> Any:
    """Return the lower of each pair of lanes, in a kernel."""


def higher(one: Any, other: Any) -> Any:
    """Return the higher of each pair of lanes, in a kernel."""


_define(operator.add, lambda build, a, b: build.fadd(a, b, flags=_FUSED))
_define(operator.sub, lambda build, a, b: build.fsub(a, b, flags=_FUSED))
_define(operator.mul, lambda build, a, b: build.fmul(a, b, flags=_FUSED))
_define(operator.truediv, lambda build, a, b: build.fdiv(a, b))
_define(lower, lambda build, a, b: build.select(build.fcmp_ordered("<", a, b), a, b))
_define(higher, lambda build, a, b: build.select(build.fcmp_ordered(">", a, b), a, b))


@kernel
def aligned(size: int) -> Floats:
    """Return zeros that start on a cache line."""
    spare = np.zeros(size + LANES, np.float32)
    first = -np.int64(spare.ctypes.data // 4) % LANES
    return spare[first : first + size]
