"""What the kernel needs and numba lacks: short vectors, raw pointers, prefetching and atomic counters.

numba vectorises only long loops, and the kernel's have about ten steps. Each function here emits a few
portable LLVM instructions.
"""

from __future__ import annotations

import operator
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lctl.hamiltonian.layout import BLOCK, LANES
from lctl.support.compiled import array_of

# Its type stub keeps the first parameter, which numba supplies itself.
intrinsic: Any = extending.intrinsic

Pointer = Any
# For the steps of a compiled loop.
inlined: Any = njit(forceinline=True)
REALS, INTEGERS, INTEGER_ROWS = array_of(types.float64), array_of(types.int64), array_of(types.int64, 2)

_INT = ir.IntType(32)
_FUSED = ("contract",)


class _Lanes(types.Type):
    """So many doubles in a few registers, with +, − and ×. LLVM halves those too wide for the processor."""

    def __init__(self, lanes: int) -> None:
        super().__init__(f"lanes{lanes}")
        self.width = LANES if lanes % BLOCK else BLOCK
        self.registers = lanes // self.width

    @property
    def register(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType(), self.width)


_lanes = _Lanes(LANES)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.ArrayType(numba_type.register, numba_type.registers))


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def result_type(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, _Lanes) and left == right else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(*(cgutils.unpack_tuple(builder, each) for each in arguments), strict=True)
        results = [getattr(builder, instruction)(*pair, flags=_FUSED) for pair in pairs]
        return cgutils.pack_array(builder, results)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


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


def _vectors_at(builder: Any, pointer: Any, offset: Any, kind: _Lanes) -> list[Any]:
    first = builder.bitcast(builder.gep(pointer, [offset]), kind.register.as_pointer())
    return [builder.gep(first, [_INT(register)]) for register in range(kind.registers)]


def load_and_spread(lanes: int) -> tuple[Any, Any]:
    """Two ways to fill a multiple of LANES: from memory, and with one number in all."""
    kind = _Lanes(lanes)

    @intrinsic
    def load(typing: Any, pointer: Any, offset: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            places = _vectors_at(builder, arguments[0], arguments[1], kind)
            return cgutils.pack_array(builder, [builder.load(place, align=8) for place in places])

        return kind(pointer, types.int64), emit

    @intrinsic
    def spread(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector = kind.register(ir.Undefined)
            for lane in range(kind.width):
                vector = builder.insert_element(vector, arguments[0], _INT(lane))
            return cgutils.pack_array(builder, [vector] * kind.registers)

        return kind(types.float64), emit

    return load, spread


load, spread = load_and_spread(LANES)
load_block, spread_block = load_and_spread(BLOCK)


@intrinsic
def store(typing: Any, pointer: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = _vectors_at(builder, arguments[0], arguments[1], value)
        for vector, place in zip(cgutils.unpack_tuple(builder, arguments[2]), places, strict=True):
            builder.store(vector, place, align=8)

    return types.void(pointer, types.int64, value), emit


def _elements(builder: Any, pointer: Any, places: Any) -> Any:
    for lane in range(LANES):
        place = builder.zext(builder.load(builder.gep(places, [_INT(lane)])), ir.IntType(64))
        yield _INT(lane), builder.gep(pointer, [place])


@intrinsic
def gather(typing: Any, pointer: Any, places: Any) -> Any:
    """pointer[places[lane]] in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _lanes.register(ir.Undefined)
        for lane, element in _elements(builder, *arguments):
            vector = builder.insert_element(vector, builder.load(element), lane)
        return cgutils.pack_array(builder, [vector])

    return _lanes(pointer, places), emit


@intrinsic
def scatter_add(typing: Any, pointer: Any, places: Any, value: Any) -> Any:
    """pointer[places[lane]] += value[lane], one lane after another, so places may repeat."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for lane, element in _elements(builder, *arguments[:2]):
            added = builder.extract_element(builder.extract_value(arguments[2], 0), lane)
            builder.store(builder.fadd(builder.load(element), added), element)

    return types.void(pointer, places, _lanes), emit


def prefetcher(lines: int) -> Any:
    """A function that asks for so many cache lines from a pointer on."""

    @intrinsic
    def prefetch(typing: Any, pointer: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
            function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            first, writes, data = builder.bitcast(arguments[0], cgutils.voidptr_t), _INT(0), _INT(1)
            for line in range(lines):
                builder.call(function, [builder.gep(first, [_INT(64 * line)]), writes, _INT(3), data])

        return types.void(pointer), emit

    return prefetch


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
