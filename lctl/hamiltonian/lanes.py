"""What the kernel needs and numba lacks: short vectors, raw pointers, prefetching and atomic counters.

numba vectorises only long loops, and the kernel's have about ten steps. Each function here emits one or
two portable LLVM instructions.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lctl.hamiltonian.layout import LANES

# Its type stub keeps the first parameter, which numba supplies itself.
intrinsic: Any = extending.intrinsic

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INT = ir.IntType(32)
_FUSED = ("contract",)


class _Lanes(types.Type):
    """LANES doubles in one register, with +, − and ×."""


_lanes = _Lanes("lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def result_type(context: Any) -> Any:
        return lambda left, right: _lanes if left == right == _lanes else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=_FUSED)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _vector_at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


@intrinsic
def address(typing: Any, array: Any) -> Any:
    """A pointer to the first element; indexing it checks nothing."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), emit


@intrinsic
def shifted(typing: Any, pointer: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), emit


@intrinsic
def load(typing: Any, pointer: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_vector_at(builder, *arguments), align=8)

    return _lanes(pointer, types.int64), emit


@intrinsic
def store(typing: Any, pointer: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _vector_at(builder, *arguments[:2]), align=8)

    return types.void(pointer, types.int64, _lanes), emit


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], _INT(lane))
        return vector

    return _lanes(types.float64), emit


def _elements(builder: Any, pointer: Any, places: Any) -> Any:
    for lane in range(LANES):
        place = builder.zext(builder.load(builder.gep(places, [_INT(lane)])), ir.IntType(64))
        yield _INT(lane), builder.gep(pointer, [place])


@intrinsic
def gather(typing: Any, pointer: Any, places: Any) -> Any:
    """pointer[places[lane]] in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane, element in _elements(builder, *arguments):
            vector = builder.insert_element(vector, builder.load(element), lane)
        return vector

    return _lanes(pointer, places), emit


@intrinsic
def scatter_add(typing: Any, pointer: Any, places: Any, value: Any) -> Any:
    """pointer[places[lane]] += value[lane], one lane after another, so places may repeat."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for lane, element in _elements(builder, *arguments[:2]):
            added = builder.extract_element(arguments[2], lane)
            builder.store(builder.fadd(builder.load(element), added), element)

    return types.void(pointer, places, _lanes), emit


@intrinsic
def prefetch(typing: Any, to_read: Any, to_write: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        keep, data = _INT(3), _INT(1)
        for writes, pointer in enumerate(arguments):
            builder.call(function, [builder.bitcast(pointer, cgutils.voidptr_t), _INT(writes), keep, data])

    return types.void(to_read, to_write), emit


@intrinsic
def increment(typing: Any, counter: Any) -> Any:
    """Add 1 atomically, and return the old value."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", arguments[0], ir.IntType(64)(1), "acq_rel")

    return types.int64(counter), emit


@intrinsic
def read(typing: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(arguments[0], "acquire", 8)

    return types.int64(counter), emit


yield_core = types.ExternalFunction("sched_yield", types.int32())


@intrinsic
def keep_loops_rolled(typing: Any) -> Any:
    """Stop LLVM unrolling the caller's loops: with so few steps, finding the remainder costs more."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("optsize")

    return types.void(), emit
