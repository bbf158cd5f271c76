"""Single-precision exp, log, sine and cosine of whole vectors."""

import numpy as np
from numpy import float32 as f32
from numpy import int32

from stdp_assemblies.simulation.jit import inlined
from stdp_assemblies.simulation.vectors import Vector, to_float32, view

_MANTISSA_BITS = 23
_ROUNDER = f32(1.5 * 2**23)  # adding this leaves the nearest integer in the low bits
_ROOT_HALF_BITS = 0x3F3504F3

# Polynomial coefficients, highest power first, interpolated at Chebyshev points.
_EXP2 = tuple(
    map(f32, (0.00133908634, 0.00967603192, 0.0555035711, 0.240221075, 0.693147188, 1.00000008))
)
_LOG1P_OVER_X = tuple(
    map(
        f32,
        (
            -0.0989535074,
            0.161262479,
            -0.172782061,
            0.199133479,
            -0.24968907,
            0.33334606,
            -0.500003751,
            0.999999968,
        ),
    )
)
_SIN_OVER_X = tuple(map(f32, (0.0776559122, -0.598290411, 2.55007739, -5.16771008, 3.14159264)))
_COS = tuple(map(f32, (0.219682424, -1.33187297, 4.05841079, -4.9347928, 0.999999953)))


@inlined
def _horner(coefficients: tuple[f32, ...], x: Vector) -> Vector:
    total = coefficients[0] * x + coefficients[1]
    for k in range(2, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inlined
def exp2(x: Vector) -> Vector:
    """2**x, to a relative error of 3e-7. x is clamped to ±60: no overflow, no denormals."""
    x = np.fmax(np.fmin(x, 60), -60)
    shifted = x + _ROUNDER
    power_of_fraction = _horner(_EXP2, x - (shifted - _ROUNDER))
    return view(view(power_of_fraction, int32) + (view(shifted, int32) << _MANTISSA_BITS), f32)


@inlined
def log(x: Vector) -> Vector:
    """The natural logarithm of a positive number, to a relative error of 4e-7."""
    exponent_bits = (view(x, int32) - _ROOT_HALF_BITS) & (-1 << _MANTISSA_BITS)
    offset = view(view(x, int32) - exponent_bits, f32) - 1
    whole_octaves = to_float32(exponent_bits) * (np.log(2) / 2**_MANTISSA_BITS)
    return offset * _horner(_LOG1P_OVER_X, offset) + whole_octaves


@inlined
def sin_cos_pi(x: Vector) -> tuple[Vector, Vector]:
    """sin(πx) and cos(πx) for |x| <= 1/2, to an absolute error of 3e-7."""
    return x * _horner(_SIN_OVER_X, x * x), _horner(_COS, x * x)
