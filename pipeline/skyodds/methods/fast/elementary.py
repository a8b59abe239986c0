"""exp and log for compiled loops. The C library's take one number at a time, which would be most of a scan's cost."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from skyodds.support.compiled import inline_kernel

_LN2 = math.log(2)
ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_NEGLIGIBLE = -700.0
_ARTANH = tuple(2 / power for power in range(19, 0, -2))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))


def series_of_power_of_two(degree: int) -> tuple[float, ...]:
    """The coefficients of 2^x from -1/2 to 1/2, the highest power's first."""
    series = np.polynomial.Chebyshev.interpolate(np.exp2, degree, (-0.5, 0.5))
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef[::-1])


_POWER_OF_TWO = series_of_power_of_two(8)


@intrinsic
def _reinterpret(context: Any, value: Any) -> Any:
    """The bits of a float as an integer, or the reverse."""
    result = types.int64 if value == types.float64 else types.float64
    return result(value), lambda target, builder, _, args: builder.bitcast(args[0], target.get_value_type(result))


@intrinsic
def larger(context: Any, one: Any, two: Any) -> Any:
    """The larger of two floats; of a number and NaN, the number.

    ``x[i] = larger(x[i], y)`` is compiled to a plain store. A comparison, or the other order, gives a conditional
    store, which is very slow on AMD processors.
    """

    def emit(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type] * 2)
        return builder.call(builder.module.declare_intrinsic("llvm.maxnum", [args[0].type], kind), args)

    return types.float64(types.float64, types.float64), emit


@inline_kernel
def exp_of_negative(x: float) -> float:
    """exp(x) for x <= 0, to 2e-12 of itself; 0 for NaN and below -700."""
    exponent = x * (1 / _LN2)
    whole = np.rint(exponent)
    series = _POWER_OF_TWO[0]
    for coefficient in _POWER_OF_TWO[1:]:
        series = series * (exponent - whole) + coefficient
    scaled = _reinterpret(_reinterpret(series) + (_reinterpret(whole + ROUNDER) << 52))
    return scaled if x > _NEGLIGIBLE else 0.0


@inline_kernel
def log_of_positive(x: float) -> float:
    """ln(x) for a normal, positive x, to rounding error."""
    bits = _reinterpret(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = _reinterpret(bits - (exponent << 52))
    ratio = (mantissa - 1) / (mantissa + 1)
    series = _ARTANH[0]
    for coefficient in _ARTANH[1:]:
        series = series * (ratio * ratio) + coefficient
    return (_reinterpret(exponent + _ROUNDER_BITS) - ROUNDER) * _LN2 + ratio * series
