"""A weighted sum of earlier rows, and its reverse, by fast Fourier transforms with overlap-save.

A library's transform cannot be called from a kernel. This one is Pease's, of radix 4: every stage is the same long
loop, which vectorises. It leaves the frequencies out of order, which a product of spectra does not mind. The real
and the imaginary part each carry a stretch of the rows.
"""

from typing import Any

import numpy as np

from engine.compiler.cache import inlined, routine
from engine.compiler.primitives import beyond, keep_apart

_STAGES = 6
SIZE = 4**_STAGES
"""The farthest lag must be well under this."""
_QUARTER = SIZE // 4
# A buffer has its real parts and then its imaginary ones. The gaps keep them apart in the processor's cache.
_IMAGINARY = SIZE + 24
_BUFFER = 2 * _IMAGINARY + 24
WORKSPACE = 5 * _BUFFER
_ANGLES = np.array([np.arange(_QUARTER) >> 2 * s << 2 * s for s in range(_STAGES)]) * (-2 * np.pi / SIZE)
_TWIDDLES = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)]).ravel()


@inlined
def _get(buffer: Any, at: int) -> complex:
    return complex(buffer[at], buffer[at + _IMAGINARY])


@inlined
def _put(buffer: Any, at: int, value: complex) -> None:
    buffer[at], buffer[at + _IMAGINARY] = value.real, value.imag


@inlined
def _twiddle(stage: int, j: int) -> complex:
    at = 2 * _QUARTER * stage + j
    return complex(_TWIDDLES[np.uint64(at)], _TWIDDLES[np.uint64(at + _QUARTER)])


@inlined
def _butterfly(a: complex, b: complex, c: complex, d: complex) -> tuple[complex, complex, complex, complex]:
    turned = complex((b - d).imag, (d - b).real)
    return (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned


@routine
def _stage(source: Any, target: Any, stage: int) -> None:
    keep_apart()
    for j in range(_QUARTER):
        a, b = _get(source, j), _get(source, j + _QUARTER)
        a, b, c, d = _butterfly(a, b, _get(source, j + 2 * _QUARTER), _get(source, j + 3 * _QUARTER))
        turn = _twiddle(stage, j)
        twice = turn * turn
        _put(target, 4 * j, a)
        _put(target, 4 * j + 1, b * turn)
        _put(target, 4 * j + 2, c * twice)
        _put(target, 4 * j + 3, d * (twice * turn))


@routine
def _stage_back(source: Any, target: Any, stage: int) -> None:
    keep_apart()
    for j in range(_QUARTER):
        turn = _twiddle(stage, j).conjugate()
        twice = turn * turn
        a, b = _get(source, 4 * j), _get(source, 4 * j + 1) * turn
        c, d = _get(source, 4 * j + 2) * twice, _get(source, 4 * j + 3) * (twice * turn)
        a, d, c, b = _butterfly(a, b, c, d)
        _put(target, j, a)
        _put(target, j + _QUARTER, b)
        _put(target, j + 2 * _QUARTER, c)
        _put(target, j + 3 * _QUARTER, d)


@routine
def _load(part: Any, at: int, row: Any, start: int, stop: int) -> None:
    """Cells `start` to `stop` of the row go to `at`, with zeros on either side."""
    keep_apart()
    for j in range(SIZE):
        part[j] = 0.0
    for j in range(stop - start):
        part[at + j] = row[start + j]


@routine
def _spectrum(buffer: Any, spare: Any, at: int, row: Any, start: int, stop: int, step: int, end: int) -> None:
    """Of cells `start` to `stop` of a row, with those `step` further on as the imaginary part. None is beyond `end`."""
    keep_apart()
    _load(buffer, at, row, start, min(stop, end))
    _load(beyond(buffer, _IMAGINARY), at, row, start + step, min(stop + step, end))
    for stage in range(0, _STAGES, 2):
        _stage(buffer, spare, stage)
        _stage(spare, buffer, stage + 1)


@routine
def _product(result: Any, spare: Any, a: Any, b: Any, sign: float) -> None:
    """The circular convolution of two series, from their spectra; or with a `sign` of -1, their correlation."""
    keep_apart()
    for j in range(SIZE):
        _put(result, j, complex(a[j] / SIZE, a[j + _IMAGINARY] * (sign / SIZE)) * _get(b, j))
    for stage in range(_STAGES - 1, 0, -2):
        _stage_back(result, spare, stage)
        _stage_back(spare, result, stage - 1)


@routine
def _add(row: Any, start: int, stop: int, part: Any, at: int) -> None:
    keep_apart()
    for j in range(stop - start):
        row[start + j] += part[at + j]


@inlined
def _buffers(space: Any) -> tuple[Any, Any, Any, Any, Any]:
    third = beyond(space, 2 * _BUFFER)
    return space, beyond(space, _BUFFER), third, beyond(third, _BUFFER), beyond(third, 2 * _BUFFER)


@routine
def convolve(sums: Any, weights: Any, terms: Any, space: Any, near: int, far: int, lo: int, hi: int) -> None:
    """`sums[t]` is the sum of `weights[lag] * terms[t - lag]`, over the lags from `near` to `far`."""
    (spare, result, of_weights, of_terms, _), step = _buffers(space), SIZE - far
    _spectrum(of_weights, spare, near, weights, near, far + 1, step, far + 1)
    for t in range(lo, hi):
        sums[t] = 0.0
    for t in range(lo, hi, 2 * step):
        _spectrum(of_terms, spare, 0, terms, t - far, t + step, step, hi - near)
        _product(result, spare, of_weights, of_terms, 1.0)
        _add(sums, t, min(t + step, hi), result, far)
        _add(sums, t + step, min(t + 2 * step, hi), result, _IMAGINARY + far)


@routine
def convolve_back(
    slopes: tuple[Any, Any, Any], weights: Any, terms: Any, space: Any, near: int, far: int, lo: int, hi: int
) -> None:
    """`slopes` are those of ln L in the sums, the weights and the terms. The first adds to the other two."""
    (spare, result, of_weights, of_terms, of_slopes), step = _buffers(space), SIZE - far
    _spectrum(of_weights, spare, near, weights, near, far + 1, step, far + 1)
    for t in range(lo, hi, 2 * step):
        _spectrum(of_terms, spare, 0, terms, t - far, t + step, step, hi - near)
        _spectrum(of_slopes, spare, far, slopes[0], t, t + step, step, hi)
        _product(result, spare, of_terms, of_slopes, -1.0)
        _add(slopes[1], near, far + 1, result, near)
        _product(result, spare, of_weights, of_slopes, -1.0)
        _add(slopes[2], t - far, min(t + step, hi - near), result, 0)
        _add(slopes[2], t + step - far, min(t + 2 * step, hi - near), result, _IMAGINARY)
