"""Gaussian elimination: exact and free of fractions (Bareiss 1968), and in balls to find a regular part."""

from collections.abc import Sequence
from functools import reduce

from flint import fmpq_mpoly
from sympy import Expr

from gsym.algebra.balls import Frame, precision
from gsym.algebra.rational import Ring, TooLarge
from gsym.algebra.signs import witness
from gsym.algebra.symbols import ZERO, symbols_in
from gsym.errors import PrecisionError

Matrix = Sequence[Sequence[Expr]]

_MOST_TERMS = 3000


def _cleared(rows: Matrix) -> tuple[Ring, list[list[fmpq_mpoly]]]:
    """Return a ring, and each row times its denominators in it."""
    ring = Ring(*(entry for row in rows for entry in row))
    cleared = []
    for row in rows:
        fractions, common = [ring.fraction(entry) for entry in row], ring.one
        for _, bottom in fractions:
            common *= bottom / common.gcd(bottom)
        cleared.append([top * (common / bottom) for top, bottom in fractions])
    return ring, cleared


def _triangular(rows: list[list[fmpq_mpoly]], one: fmpq_mpoly, most_terms: int = _MOST_TERMS) -> fmpq_mpoly:
    """Bring the rows to triangular form in place, and return the determinant of their square part."""
    last, sign = one, 1
    for k in range(len(rows)):
        if not (candidates := [i for i in range(k, len(rows)) if not rows[i][k].is_zero()]):
            return 0 * one
        if (i := min(candidates, key=lambda i: len(rows[i][k]))) != k:
            rows[k], rows[i], sign = rows[i], rows[k], -sign
        pivot = rows[k]
        if max(map(len, pivot)) > most_terms:
            raise TooLarge
        for row in rows[k + 1 :]:
            row[k:] = [(pivot[k] * a - row[k] * b) / last for a, b in zip(row[k:], pivot[k:], strict=True)]
        last = pivot[k]
    return sign * last


def determinant(rows: Matrix) -> Expr:
    """Return the determinant, multiplied out and up to a factor without s. Raises `TooLarge`."""
    ring, cleared = _cleared(rows)
    return ring.expr(ring.without_surds(_triangular(cleared, ring.one), ring.one)[0])


def _cramer(rows: Matrix, right: Sequence[Expr], most_terms: int) -> tuple[Ring, list[fmpq_mpoly], fmpq_mpoly]:
    """Return a ring, and the numerators and the common denominator of the solution of a regular system."""
    ring, cleared = _cleared([[*row, value] for row, value in zip(rows, right, strict=True)])
    bottom, tops = _triangular(cleared, ring.one, 10 * most_terms), list[fmpq_mpoly]()
    if bottom.is_zero():
        raise PrecisionError("the conditions of this problem do not single out one solution")
    for k, row in reversed(list(enumerate(cleared))):
        known = sum((a * top for a, top in zip(row[k + 1 : -1], tops, strict=True)), 0 * bottom)
        tops.insert(0, (bottom * row[-1] - known) / row[k])
    return ring, tops, bottom


def _factored(ring: Ring, fractions: Sequence[tuple[fmpq_mpoly, fmpq_mpoly]], most_terms: int) -> list[Expr]:
    fractions = [ring.without_surds(top / (common := top.gcd(below)), below / common) for top, below in fractions]
    if any(len(top) + len(below) > most_terms for top, below in fractions):
        raise TooLarge
    return [ZERO if top.is_zero() else ring.factored(top, below) for top, below in fractions]


def exact_solution(rows: Matrix, right: Sequence[Expr], most_terms: int) -> list[Expr]:
    """Return the solution of a regular system, factored. Raises `TooLarge` if an unknown has more terms than that."""
    ring, tops, bottom = _cramer(rows, right, most_terms)
    return _factored(ring, [(top, bottom) for top in tops], most_terms)


def null_vector(rows: Matrix, free: int, most_terms: int) -> list[Expr]:
    """Return the coprime polynomials that the rows take to 0. Without the column `free` they are a regular matrix."""
    square = [[*row[:free], *row[free + 1 :]] for row in rows]
    ring, tops, bottom = _cramer(square, [-row[free] for row in rows], most_terms)
    tops.insert(free, bottom)
    common = reduce(fmpq_mpoly.gcd, tops)
    common *= (bottom / common).leading_coefficient()
    return _factored(ring, [(top, common) for top in tops], most_terms)


def regular_part(rows: Matrix, rank: int) -> tuple[list[int], list[int]]:
    """Return the rows and the columns of a regular submatrix of a matrix with this rank.

    The first rows and the last columns are preferred. With symbols, it is regular for all but special values.
    """
    symbols = frozenset().union(*(symbols_in(entry) for row in rows for entry in row))
    point = witness(symbols) if symbols else None
    for bits in (256, 1024, 4096):
        with precision(bits):
            frame = Frame(point)
            left = {i: {j: frame(a) for j, a in enumerate(row) if a is not ZERO} for i, row in enumerate(rows)}
            pivots = {}
            for j in reversed(range(len(rows[0]))):
                if (i := next((i for i in left if j in left[i] and not left[i][j].contains(0)), None)) is None:
                    continue
                pivots[i], pivot = j, left.pop(i)
                for row in (row for row in left.values() if j in row):
                    factor = row.pop(j) / pivot[j]
                    row.update((k, row.get(k, 0) - factor * a) for k, a in pivot.items() if k < j)
        if len(pivots) == rank:
            return sorted(pivots), sorted(pivots.values())
    raise PrecisionError("the roots of the characteristic equation could not be told apart")
