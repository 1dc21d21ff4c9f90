"""The functions that kernels are made of.

numba's `log`, `exp` and `**` are calls into the C library, which keep a loop from vectorising. These are
branch-free polynomials instead, within a few units in the last place over the whole range of doubles.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from engine.compiler.cache import inlined, routine

INF, NAN = math.inf, math.nan
_POINTER = types.CPointer(types.float64)
KERNEL_SIGNATURE = types.float64(
    types.int64, *[_POINTER] * 3, types.CPointer(types.int64), *[types.int64] * 2
)

# ln 2 in two parts; the first has so few bits that a multiple of it is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER, _ROUNDER_BITS = 1.5 * 2.0**52, 0x4338000000000000
_ROOT_HALF_BITS, _ONE_BITS, _MANTISSA = 0x3FE6A09E667F3BCD, 0x3FF0000000000000, 2**52 - 1
_SMALLEST_NORMAL = 2.0**-1022


@intrinsic
def _bits(context: Any, x: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def _from_bits(context: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, args: builder.bitcast(args[0], ir.DoubleType())


@intrinsic
def select(context: Any, test: Any, a: Any, b: Any) -> Any:
    """`a if test else b` with no branch."""
    signature = types.float64(types.boolean, types.float64, types.float64)
    return signature, lambda _, builder, __, args: builder.select(*args)


@intrinsic
def accumulate(context: Any, running: Any, term: Any) -> Any:
    """An addition that may be reordered, so that a sum vectorises. A plain one never is."""
    signature = types.float64(types.float64, types.float64)
    return signature, lambda _, builder, __, args: builder.fadd(*args, flags=("reassoc", "nsz"))


@intrinsic
def compound(context: Any, running: Any, factor: Any) -> Any:
    """The same for a product."""
    signature = types.float64(types.float64, types.float64)
    return signature, lambda _, builder, __, args: builder.fmul(*args, flags=("reassoc", "nsz"))


@intrinsic
def keep_apart(context: Any) -> Any:
    """Bar inlining of the function that calls this. Each inlined copy would be optimised all over again."""
    return (
        types.none(),
        lambda target, builder, *_: builder.function.attributes.add("noinline") or target.get_dummy_value(),
    )


@intrinsic
def beyond(context: Any, pointer: Any, cells: Any) -> Any:
    """A pointer so many cells further on. Made from an integer, it is a separate array to the vectoriser."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        offset = builder.mul(args[1], args[1].type(8))
        return builder.inttoptr(builder.add(builder.ptrtoint(args[0], args[1].type), offset), args[0].type)

    return _POINTER(_POINTER, types.int64), emit


@intrinsic
def invoke(
    context: Any, address: Any, stage: Any, c: Any, g: Any, memory: Any, places: Any, lo: Any, hi: Any
) -> Any:
    """Call the generated kernel at `address`. The four pointers are given as addresses too."""

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        kinds = [target.get_value_type(kind) for kind in KERNEL_SIGNATURE.args]
        function = builder.inttoptr(args[0], ir.FunctionType(ir.DoubleType(), kinds).as_pointer())
        pointers = [*map(builder.inttoptr, args[2:6], kinds[1:5])]
        return builder.call(function, [args[1], *pointers, *args[6:]])

    return types.float64(*[types.int64] * 8), emit


@inlined
def exp(x: float) -> float:
    rounded = x * 1.4426950408889634 + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    # Twice the Taylor series, in Estrin's order: EGARCH waits for each result before it starts the next row.
    r2 = r * r
    r4 = r2 * r2
    low = (2.0 + 2.0 * r) + r2 * (2 / 2 + r * (2 / 6))
    middle = (2 / 24 + r * (2 / 120)) + r2 * (2 / 720 + r * (2 / 5040))
    high = (2 / 40320 + r * (2 / 362880)) + r2 * (2 / 3628800 + r * (2 / 39916800))
    series = (low + r4 * middle) + (r4 * r4) * (high + r4 * (2 / 479001600))
    # 2^(k-1) as a product, so that it underflows and overflows as it should.
    biased = (_bits(rounded) - _ROUNDER_BITS + 2045) & 0xFFF
    scale = _from_bits((biased >> 1) << 52) * _from_bits((biased - (biased >> 1)) << 52)
    return select(abs(x) < 750.0, series * scale, select(x < 0.0, 0.0, x * INF))


@inlined
def ln(x: float) -> float:
    tiny = x < _SMALLEST_NORMAL
    shifted = _bits(select(tiny, x * 2.0**54, x)) + (_ONE_BITS - _ROOT_HALF_BITS)
    k = _from_bits(((shifted >> 52) & 0xFFF) | _ROUNDER_BITS) - select(tiny, _ROUNDER + 1077, _ROUNDER + 1023)
    f = _from_bits((shifted & _MANTISSA) + _ROOT_HALF_BITS) - 1.0
    # ln(1 + f) = 2 atanh(s), and |s| < 0.172.
    s = f / (2.0 + f)
    q = s * s
    q2 = q * q
    q4 = q2 * q2
    low = (2 / 3 + q * (2 / 5)) + q2 * (2 / 7 + q * (2 / 9))
    high = (2 / 11 + q * (2 / 13)) + q2 * (2 / 15 + q * (2 / 17))
    result = k * 0.6931471805599453 + (f - s * (f - q * (low + q4 * (high + q4 * (2 / 19)))))
    return select(x > 0.0, select(x < INF, result, x), select(x == 0.0, -INF, NAN))


@inlined
def twos(x: float) -> int:
    """The power of two in a positive x: it is `mantissa(x) * 2^twos(x)`."""
    return ((_bits(x) >> 52) & 0x7FF) - 1023


@inlined
def mantissa(x: float) -> float:
    """Under 2. It is 0 or not finite, as any product of it then is, unless 0 < x < 2^1023."""
    return select(x < 0.0, 0.0, x) * _from_bits((2046 << 52) - (_bits(x) & (0x7FF << 52)))


@inlined
def log1p(x: float) -> float:
    rounded = 1.0 + x
    return ln(rounded) + select(abs(x) < 0.5, (x - (rounded - 1.0)) / rounded, 0.0)


@inlined
def power(base: float, exponent: float) -> float:
    """As in Excel, a negative base needs a whole exponent."""
    whole = (exponent + _ROUNDER) - _ROUNDER == exponent
    even = (0.5 * exponent + _ROUNDER) - _ROUNDER == 0.5 * exponent
    sign = select(base < 0.0, select(even, 1.0, select(whole, -1.0, NAN)), 1.0)
    return select(exponent == 0.0, 1.0, sign * exp(exponent * ln(abs(base))))


@inlined
def manly(x: float, shape: float) -> float:
    """(exp(shape*x) - 1) / shape, by its series where the subtraction would cancel."""
    u = shape * x
    tail = 1 / 120 + u * (1 / 720 + u * (1 / 5040 + u * (1 / 40320 + u * (1 / 362880))))
    series = 1.0 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * tail)))
    return select(abs(u) < 0.1, x * series, (exp(u) - 1.0) / shape)


@inlined
def manly_slope(x: float, shape: float) -> float:
    """The derivative of `manly` in its shape."""
    u = shape * x
    tail = 1 / 144 + u * (1 / 840 + u * (1 / 5760 + u * (1 / 45360 + u * (1 / 403200))))
    series = 1 / 2 + u * (1 / 3 + u * (1 / 8 + u * (1 / 30 + u * tail)))
    grown = exp(u)
    direct = (select(grown == 0.0, 0.0, u * grown) - (grown - 1.0)) / (shape * shape)
    return select(abs(u) < 0.1, x * x * series, direct)


@inlined
def asinh(x: float) -> float:
    size = abs(x)
    return select(x < 0.0, -1.0, 1.0) * log1p(size + size * (size / (1.0 + math.sqrt(1.0 + x * x))))


@routine
def normsdist(x: float) -> float:
    """The standard normal distribution function, by Excel's name."""
    return 0.5 * math.erfc(-x * 0.7071067811865476)


@routine
def gammaln(x: float) -> float:
    return math.lgamma(x) if x > 0.0 else NAN


@routine
def digamma(x: float) -> float:
    if not x > 0.0:
        return NAN
    shift = 0.0
    while x < 12.0:
        shift += 1.0 / x
        x += 1.0
    q = 1.0 / (x * x)
    tail = q * (1 / 12 - q * (1 / 120 - q * (1 / 252 - q * (1 / 240 - q * (1 / 132)))))
    return math.log(x) - 0.5 / x - tail - shift


sqrt = math.sqrt
