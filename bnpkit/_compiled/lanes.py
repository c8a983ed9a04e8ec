"""Sixteen single-precision numbers that a kernel treats as one, in vector registers.

The compiler vectorises only an innermost loop, and sends its results through memory. The mixtures
want the opposite: take sixteen runs, loop over the components, and keep the running sums at hand.

    for i in range(0, len(x), LANES):
        total = spread(0.0)
        for k in range(size):
            total += weights[k] * (load_padded(x, i) - centres[k])
        store(totals, i, total)

Lanes take + − × ÷, with each other and with plain numbers. Each function below is written in NumPy,
which says what it means and runs when the compiler is off. `_instructions` says the same to LLVM,
which uses one register for the sixteen on AVX-512, two on AVX2 and four on ARM.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from bnpkit._core.arrays import Singles

LANES = 16
Lanes = NDArray[np.floating[Any]]  # Compiled, they stay single even when they meet a double.
#: Where the first of sixteen neighbours lies in a C-contiguous array. As elsewhere in a kernel,
#: it is not checked.
Place = int | tuple[int, ...]
Function = TypeVar("Function", bound=Callable[..., Any])

_FLOATS, _BITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _instructions(name: str, context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Write the operation `name` in LLVM, for arguments of these numba types and LLVM values."""

    def call(function: str, result: Any, *arguments: Any, flags: Any = ()) -> Any:
        shape = ir.FunctionType(result, [each.type for each in arguments])
        declared = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{function}")
        return builder.call(declared, arguments, fastmath=flags)

    def in_each_lane(value: Any) -> Any:
        empty = ir.VectorType(value.type, LANES)(None)
        first = builder.insert_element(empty, value, cgutils.int32_t(0))
        return builder.shuffle_vector(first, empty, _BITS(None))

    def lanes(place: int) -> Any:
        if kinds[place] == _LANES:
            return values[place]
        return in_each_lane(context.cast(builder, values[place], kinds[place], types.float32))

    def bits(number: int) -> Any:
        return _BITS([number] * LANES)

    if isinstance(kinds[0], types.Array):
        array = context.make_array(kinds[0])(context, builder, values[0])
        several = isinstance(kinds[1], types.BaseTuple)
        given = cgutils.unpack_tuple(builder, values[1]) if several else [values[1]]
        index = [
            context.cast(builder, value, kind, types.intp)
            for value, kind in zip(given, kinds[1] if several else [kinds[1]], strict=True)
        ]
        index += [cgutils.intp_t(0)] * (kinds[0].ndim - len(index))
        first = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
        address = builder.bitcast(first, _FLOATS.as_pointer())

    match name:
        case "spread":
            return lanes(0)
        case "load":
            return builder.load(address, align=4)
        case "load_padded":
            left = builder.sub(array.nitems, index[0])
            enough = builder.icmp_signed(">=", left, left.type(LANES))
            found = cgutils.alloca_once(builder, _FLOATS)
            with builder.if_else(enough) as (whole, part):
                with whole:
                    builder.store(builder.load(address, align=4), found)
                with part:
                    last = builder.load(builder.gep(first, [builder.sub(left, left.type(1))]))
                    count = in_each_lane(builder.trunc(left, cgutils.int32_t))
                    inside = builder.icmp_signed("<", _BITS(list(range(LANES))), count)
                    arguments = address, cgutils.int32_t(4), inside, in_each_lane(last)
                    builder.store(call(f"masked.load.v{LANES}f32.p0", _FLOATS, *arguments), found)
            return builder.load(found)
        case "store":
            builder.store(lanes(2), address, align=4)
            return context.get_dummy_value()
        case "add_to_row":
            row = ir.VectorType(ir.DoubleType(), len(kinds[2]))(None)
            for place, term in enumerate(cgutils.unpack_tuple(builder, values[2])):
                row = builder.insert_element(row, term, cgutils.int32_t(place))
            address = builder.bitcast(first, row.type.as_pointer())
            builder.store(builder.fadd(builder.load(address, align=8), row), address, align=8)
            return context.get_dummy_value()
        case "maximum" | "minimum":
            wins = builder.fcmp_ordered(">" if name == "maximum" else "<", lanes(0), lanes(1))
            return builder.select(wins, lanes(0), lanes(1))
        case "below":
            less = builder.fcmp_ordered("<", lanes(0), lanes(1))
            return builder.select(less, _FLOATS([1.0] * LANES), _FLOATS(None))
        case "rint" | "sqrt":
            return call(f"{name}.v{LANES}f32", _FLOATS, lanes(0))
        # A single-precision number is a sign, 8 bits of exponent + 127, and 23 bits of fraction.
        case "ldexp":
            exponent = builder.shl(builder.fptosi(lanes(1), _BITS), bits(23))
            return builder.bitcast(builder.add(builder.bitcast(lanes(0), _BITS), exponent), _FLOATS)
        case "mantissa":
            fraction = builder.and_(builder.bitcast(lanes(0), _BITS), bits(2**23 - 1))
            return builder.bitcast(builder.or_(fraction, bits(126 << 23)), _FLOATS)
        case "exponent":
            field = builder.lshr(builder.bitcast(lanes(0), _BITS), bits(23))
            return builder.sitofp(builder.sub(field, bits(126)), _FLOATS)
        case "largest":
            return call(f"vector.reduce.fmax.v{LANES}f32", ir.FloatType(), lanes(0), flags=["nnan"])
        case "total" | "product":
            doubles = builder.fpext(lanes(0), ir.VectorType(ir.DoubleType(), LANES))
            step, start = ("fadd", 0.0) if name == "total" else ("fmul", 1.0)
            double = ir.DoubleType()
            return call(f"vector.reduce.{step}.v{LANES}f64", double, double(start), doubles)
    return getattr(builder, _ARITHMETIC[name])(lanes(0), lanes(1))


def _teach(function: Any, name: str, result: Any, *forms: tuple[Any, ...]) -> None:
    """Let kernels call `function` with arguments of any of these `forms`."""

    def result_for(a: Any, b: Any = None, c: Any = None) -> Any:
        kinds = [each for each in (a, b, c) if each is not None]
        fits = (len(form) == len(kinds) and all(map(isinstance, kinds, form)) for form in forms)
        return result if any(fits) else None

    def compile_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _instructions(name, context, builder, signature.args, values)

    type_callable(function)(lambda _: result_for)
    for form in forms:
        lower_builtin(function, *form)(compile_call)


def _operation(result: Any, *forms: tuple[Any, ...]) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        _teach(function, function.__name__, result, *forms)
        vars(function)["compiled_by"] = _instructions  # For the cache's stamp.
        return function

    return register


_ONE = (_LanesType,)
_PAIRS = (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)
_PLACES = (types.Array, types.Integer), (types.Array, types.BaseTuple)
for _name in _ARITHMETIC:
    _teach(getattr(operator, _name), _name, _LANES, *_PAIRS)
    _teach(getattr(operator, f"i{_name}"), _name, _LANES, *_PAIRS)


def _stretch(place: Place) -> tuple[Any, ...]:
    *row, start = place if isinstance(place, tuple) else (place,)
    return *row, slice(start, start + LANES)


@_operation(_LANES, (types.Number,))
def spread(value: float | np.float32) -> Lanes:
    """Put `value` in every lane."""
    return np.full(LANES, value, np.float32)


@_operation(_LANES, *_PLACES)
def load(array: Singles, place: Place) -> Lanes:
    """Read sixteen neighbours, all of which must exist."""
    return array[_stretch(place)].reshape(LANES).copy()


@_operation(_LANES, (types.Array, types.Integer))
def load_padded(array: Singles, start: int) -> Lanes:
    """Read sixteen neighbours, with the array's last value in place of any beyond its end."""
    return array.take(range(start, start + LANES), mode="clip")


@_operation(types.none, *(form + _ONE for form in _PLACES))
def store(array: Singles, place: Place, values: Lanes) -> None:
    """Write sixteen neighbours, all of which must exist."""
    array[_stretch(place)] = values


@_operation(types.none, (types.Array, types.Integer, types.UniTuple))
def add_to_row(table: Any, row: int, terms: tuple[Any, ...]) -> None:
    """Add a few doubles to a row of as many, in one step."""
    table[row] += terms


@_operation(_LANES, *_PAIRS)
def maximum(first: Lanes, second: Lanes | float) -> Lanes:
    """Give the larger in each lane, or the second if either is NaN."""
    return np.where(first > second, first, second)


@_operation(_LANES, *_PAIRS)
def minimum(first: Lanes, second: Lanes | float) -> Lanes:
    """Give the smaller in each lane, or the second if either is NaN."""
    return np.where(first < second, first, second)


@_operation(_LANES, *_PAIRS)
def below(first: Lanes, second: Lanes | float) -> Lanes:
    """Give 1 where the first is the smaller, and 0 elsewhere."""
    return (first < second).astype(np.float32)


@_operation(_LANES, _ONE)
def rint(values: Lanes) -> Lanes:
    """Round to whole numbers."""
    return np.rint(values)


@_operation(_LANES, _ONE)
def sqrt(values: Lanes) -> Lanes:
    """Give the square roots."""
    return np.sqrt(values)


@_operation(_LANES, _ONE * 2)
def ldexp(values: Lanes, powers: Lanes) -> Lanes:
    """Multiply by whole powers of two, where that neither overflows nor underflows."""
    return np.ldexp(values, powers.astype(np.int32))


@_operation(_LANES, _ONE)
def mantissa(values: Lanes) -> Lanes:
    """Give the m in [½, 1) for which a positive value is m × 2^e."""
    return np.frexp(values)[0]


@_operation(_LANES, _ONE)
def exponent(values: Lanes) -> Lanes:
    """Give the e that goes with `mantissa`."""
    return np.frexp(values)[1].astype(np.float32)


@_operation(types.float32, _ONE)
def largest(values: Lanes) -> np.float32:
    """Give the largest of the sixteen, none of which may be NaN."""
    return np.float32(values.max())


@_operation(types.float64, _ONE)
def total(values: Lanes) -> float:
    """Add the sixteen, in double precision."""
    return float(values.sum(dtype=float))


@_operation(types.float64, _ONE)
def product(values: Lanes) -> float:
    """Multiply the sixteen, in double precision."""
    return float(values.prod(dtype=float))
