"""Reading the points at which a Formula is evaluated."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from gsym import limits
from gsym.algebra.balls import to_real
from gsym.algebra.reading import length, parameter, require_few
from gsym.errors import InvalidModel, quoted
from gsym.numerics.quadrature import Floats


def as_floats(points: object, what: str) -> Floats:
    """Return a number, or an array of numbers, as floats. Text and exact numbers are read like parameters."""
    require_few(_count(points), f"the values of {what}" if len(what) == 1 else f"the values in {what}", limits.ARRAY)
    if _is_masked(points):
        raise InvalidModel(f"{what} has masked values, which are no numbers; leave them out, as compressed() does")
    try:
        array = np.asarray(points)
    except ValueError:
        raise InvalidModel(f"{what} is {quoted(points)}; it must be a number or a regular array") from None
    if array.dtype.kind in "mM":
        raise InvalidModel(f"{what} holds dates or durations; it must hold numbers")
    if array.dtype.kind in "iuf":
        array = array.astype(float)
    else:
        array = np.array([_one(point, what) for point in np.asarray(points, dtype=object).ravel()]).reshape(array.shape)
    if np.isnan(array).any():
        raise InvalidModel(f"{what} is NaN; it must be a number")
    return array


def _has_mask(kind: type) -> bool:
    """Return whether a type is a masked array. Naming `np.ma` would load it, which takes longer than most formulas."""
    return issubclass(kind, np.ndarray) and hasattr(kind, "mask")


def keeping_mask(function: Callable[..., Any], *points: Any) -> Any:
    """Return `function(*points)`. Masked points are not evaluated, and are masked in the result."""
    if not any(_has_mask(type(part)) for part in points):
        return function(*points)
    try:
        mask = reduce(np.logical_or, map(np.ma.getmaskarray, points))
    except ValueError as error:
        raise InvalidModel(f"the points must have shapes that broadcast: {error}") from None
    values = function(*(np.broadcast_to(np.ma.getdata(part), mask.shape)[~mask] for part in points))
    result = np.ma.masked_all(mask.shape, values.dtype)
    result[~mask] = values
    return result[()]


def _is_masked(points: object, depth: int = 0) -> bool:
    """Return whether an array, or one within lists, has a masked value. NumPy would take what the mask hides."""
    if not isinstance(points, list | tuple):
        return _has_mask(type(points)) and bool(np.ma.is_masked(points))
    is_nested = any(issubclass(kind, list | tuple) or _has_mask(kind) for kind in {*map(type, points)})
    return is_nested and depth < limits.NESTING and any(_is_masked(part, depth + 1) for part in points)


def _count(points: object) -> int:
    """Return how many numbers a regular array would hold, without building it."""
    count = 1
    for _ in range(limits.NESTING):
        if not isinstance(points, list | tuple | range) or not points:
            break
        count, points = count * length(points), points[0]
    return count * (points.size if isinstance(points, np.ndarray) else 1)


def _one(point: object, what: str) -> float:
    if isinstance(point, float):
        return point
    value = parameter(point, what, infinite=True)
    if not value.is_number:
        raise InvalidModel(f"{what} is {quoted(point)}; a call needs numbers, while at takes symbols")
    number = to_real(value)
    if math.isinf(number) and value.is_finite:
        raise InvalidModel(f"{what} is {quoted(point)}, too large for a float; evalf takes it")
    return number
