"""The points that --at names."""

import re

from sympy import Expr

from gsym import limits
from gsym.algebra.reading import parameter
from gsym.errors import InvalidModel, quoted


def _number(text: str) -> Expr:
    value = parameter(text, "a point of --at")
    if not value.is_number:
        raise InvalidModel(f"a point of --at is {quoted(text)}; it must be a number")
    return value


def _doubtful_comma(text: str) -> tuple[str, str] | None:
    """Return the digits on either side of a comma that may be a thousands mark.

    In 0,10,100 there is none. Its first comma can only part two points, and so read, the list rises in ordinary steps.
    """
    if padded := re.search(r"(\d+),\s*(0\d+)", text):
        return padded[1], padded[2]
    marks = re.findall(r"(?<![\w./])(?=([1-9]\d{0,2}),(\d{3})(?!\d))", text)
    if marks and len(marks) < len(re.findall(r",\S", text)):
        numbers = [_number(item.partition(":")[0]) for item in text.split(",")]
        if numbers == sorted(set(numbers)):
            marks = [(before, after) for before, after in marks if int(after) > 20 * int(before)]
    return marks[0] if marks else None


def read_points(text: str) -> list[Expr]:
    """Return the points of --at: numbers and ranges start:stop:step, with the stop included."""
    if comma := _doubtful_comma(text):
        raise InvalidModel(
            f"the comma in {quoted(','.join(comma))} of --at may be a thousands mark; write {''.join(comma)[:20]} for "
            'one point, or put a space after each comma between points, as in --at "10, 100"'
        )
    points: list[Expr] = []
    for item in text.split(","):
        parts = list(map(_number, item.split(":")))
        if len(parts) == 1:
            points += parts
            continue
        if len(parts) != 3 or parts[2] <= 0 or parts[1] < parts[0]:
            raise InvalidModel(f"the range {quoted(item)} must be start:stop:step, rising, such as 0:50:5")
        count = int((parts[1] - parts[0]) / parts[2]) + 1
        if len(points) + count > limits.POINTS:
            raise InvalidModel(f"the range {quoted(item)} is past the limit of {limits.POINTS:,} points")
        points += [parts[0] + k * parts[2] for k in range(count)]
    return points
