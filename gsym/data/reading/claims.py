"""A file of claims."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsym import limits
from gsym.data.reading.choices import Choices, Column, choose, number_given
from gsym.data.reading.dates import STATE_YEARS, Observation, observation, read_date
from gsym.data.reading.records import Records, read_records
from gsym.data.reading.rows import listed
from gsym.data.reading.tables import Table, read_table
from gsym.errors import InvalidModel, Unsupported, quoted
from gsym.laws.families.discrete import Discrete, Empirical
from gsym.numerics.quadrature import Floats, tallied

_USES = {
    "weights": "Each row stands for as many claims as {} says.",
    "truncated": "Amounts are taken to be from the ground up, and recorded only above {}.",
    "censored": "An amount that reaches {} is known only to be at least that large.",
    "sum_by": "The rows with the same {} are added up to one claim.",
}


class Bands(NamedTuple):
    """There are `counts` claims above `lower` and up to `upper`. The bands rise, and the last may end at infinity."""

    lower: Floats
    upper: Floats
    counts: Floats


@dataclass(frozen=True, eq=False)
class Claims:
    """The claims in a file, in its order. The arrays have an item for each claim or, with `bands`, for each band."""

    source: str
    _amounts: Floats | None
    bands: Bands | None
    dates: NDArray[np.datetime64] | None
    weights: Floats | None
    """Weights that are not all whole. A row with a whole count is repeated instead."""
    truncated: Floats | None
    """The amount below which each claim would not have been recorded."""
    censored: Floats | None
    """The amount from which on each claim is known only to be that large."""
    inflation: Floats | None
    """The factor by which each amount, and its `truncated` and `censored`, was multiplied."""
    years: float | None
    """The time observed."""
    why_no_rate: str
    """Why `years` is None, and the option that settles it."""
    columns: dict[str, str]
    """The names of the columns that were used, by the keyword of `read_claims` that would name them."""
    skipped: tuple[tuple[int, str], ...]
    """Every line under the header that gave no claim, with the reason. Rows that fail a filter are not listed."""
    notes: tuple[str, ...]
    """What a reader of the results should know about the file."""

    @property
    def amounts(self) -> Floats:
        """The amount of each claim."""
        if self._amounts is None:
            raise Unsupported(
                f"{self.source} has bands of sizes, not amounts; gs.fit(claims.bands, family) fits a law to them"
            )
        return self._amounts

    @cached_property
    def law(self) -> Empirical | Discrete:
        """The empirical law, which has no tail beyond the largest claim."""
        if self.weights is None:
            return Empirical(self.amounts)
        values, weights = tallied(self.amounts, self.weights)
        masses = [Fraction(f"{mass:.12g}") for mass in weights]
        total = sum(masses)
        return Discrete(values.tolist(), [mass / total for mass in masses])

    @property
    def amount_column(self) -> str:
        """The name of the column of amounts."""
        return self.columns["amount"]

    @property
    def date_column(self) -> str | None:
        """The name of the column of dates."""
        return self.columns.get("date")

    @property
    def columns_used(self) -> str:
        """The `columns` in words."""
        return ", ".join(f"{name!r} for {role}" for role, name in self.columns.items())

    @property
    def count(self) -> float:
        """The number of claims, which is the sum of the weights if there are any."""
        weights = self.bands.counts if self.bands else self.weights
        return float(len(self.amounts) if weights is None else weights.sum())

    @property
    def rate(self) -> float | None:
        """Claims a year, if the time observed is known."""
        return None if self.years is None else self.count / self.years

    def __len__(self) -> int:
        return max(round(self.count), 1)

    def __repr__(self) -> str:
        if self.bands:
            sizes = f"{len(self.bands.counts):,} bands"
        else:
            sizes = f"mean {np.average(self.amounts, weights=self.weights):,.7g}"
        rate = "" if self.rate is None else f", {self.rate:,.1f} a year"
        title = f"{len(self):,} claims from {self.source}: {sizes}{rate}"
        return "\n".join([title, f"Columns: {self.columns_used}.", *self.notes])


def _observed(table: Table, choices: Choices, records: Records) -> Observation:
    if records.dates:
        return observation(records.dates, records.lines)
    if choices.unsure_date is None:
        return Observation(None, f"has no dates; {STATE_YEARS}")
    label = quoted(table.label(choices.unsure_date))
    way = f"if they are, say date={label} (--date), or else {STATE_YEARS}"
    return Observation(None, f"has dates in {label} that may not be those of the claims; {way}")


def _growth(
    name: str, records: Records, observed: Observation, years: float | None, inflation: float, as_of: object
) -> tuple[Floats, str]:
    """Return (1 + inflation)^t for the t years from each claim to `as_of` or to the last claim, and that date."""
    if records.dates is None or records.upper is not None:
        lacks = "no dates of claims; name their column with date= (--date)" if records.upper is None else "only bands"
        raise InvalidModel(f"inflation (--inflation) needs amounts with dates, and {name} has {lacks}")
    if observed.has_strays and (years or 0) < 0.8 * (observed.years or 0):
        raise InvalidModel(f"inflation (--inflation) needs the right date of each claim, and {name} {observed.doubt}")
    last = records.dates.at(records.dates.days.argmax(0, keepdims=True))
    end = last if as_of is None else read_date(as_of, "as_of", None)
    powers = (end.times - records.dates.times) * math.log1p(inflation)
    if abs(powers).max() > 50:
        raise InvalidModel(f"inflation of {inflation:.4g} a year up to {end.days[0]} changes amounts beyond all sense")
    return np.exp(powers), str(end.days[0])[: {12: 4, 0: 10}.get(end.months, 7)]


def _one_for_each_claim(name: str, records: Records) -> Records:
    """Return the records with a row repeated as often as a whole count says."""
    weights = records.terms.get("weights")
    if records.upper is not None or weights is None:
        return records
    if (weights % 1).any():
        return records.at(weights > 0)
    if weights.sum() > limits.ARRAY:
        raise InvalidModel(f"{name} counts {weights.sum():,.0f} claims, which is past the limit of {limits.ARRAY:,}")
    single = replace(records, terms={role: values for role, values in records.terms.items() if role != "weights"})
    return single.at(np.repeat(np.arange(len(weights)), weights.astype(int)))


def _banded(name: str, records: Records, upper: Floats) -> tuple[Bands, dict[str, Floats]]:
    """Return the bands in order, each once, and the deductible and limit beside each."""
    pairs, counts = np.column_stack([records.amounts, upper]), records.terms.get("weights", np.ones(len(upper)))
    ends, first, places = np.unique(pairs, axis=0, return_index=True, return_inverse=True)
    lower, upper = ends.T.copy()
    gaps = lower[1:] - upper[:-1]
    if (gaps < 0).any():
        one, other = records.lines[first[(gaps < 0).argmax() :][:2]]
        raise InvalidModel(f"{name}: the bands on lines {one} and {other} overlap; each claim must be in one band")
    for k in np.flatnonzero((gaps == 1) | np.isclose(gaps, 0.01)):  # 0-499 and 500-999 are made to meet
        upper[k] = lower[k + 1] = lower[k + 1] if lower[k + 1] % 5 == 0 else upper[k]
    bands = Bands(lower, upper, np.bincount(places.ravel(), counts).astype(float))
    terms = {role: values for role, values in records.terms.items() if role != "weights"}
    if any((values != values[0]).any() for values in terms.values()):
        raise Unsupported(f"{name} has bands under several deductibles or limits; choose one with where= (--where)")
    return bands, {role: np.full(len(bands.counts), values[0]) for role, values in terms.items()}


def _checked(dayfirst: object, years: object, inflation: object, as_of: object) -> tuple[float | None, float | None]:
    """Check the options that need no file, and return the years and the inflation."""
    if dayfirst is not None and not isinstance(dayfirst, bool | np.bool_):
        raise InvalidModel(f"dayfirst is {quoted(dayfirst)}; it must be True or False")
    if as_of is not None and inflation is None:
        raise InvalidModel("as_of (--as-of) is the date to which amounts are inflated, so it needs inflation too")
    span = None if years is None else number_given(years, "years", "a positive number")
    if span is not None and not 1e-100 < span < 1e100:
        raise InvalidModel(f"years (--years) is {quoted(years)}; it must be a positive number")
    rule = "a yearly rate between −1 and 1, such as 0.03 or 3%"
    growth = None if inflation is None else number_given(inflation, "inflation", rule)
    if growth is not None and not (-1 < growth < 1 or (1 <= growth < 1e100 and "%" in str(inflation))):
        raise InvalidModel(f"inflation (--inflation) is {quoted(inflation)}; it must be {rule}")
    return span, growth


def read_claims(
    path: object,
    amount: Column | None = None,
    date: Column | Sequence[Column] | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    skip_bad: bool = False,
    weights: Column | None = None,
    truncated: str | float | None = None,
    censored: str | float | None = None,
    bands: Sequence[Column] | None = None,
    sum_by: Column | None = None,
    ignore: Column | Sequence[Column] | None = None,
    where: str | Sequence[str] | None = None,
    years: float | str | None = None,
    inflation: float | str | None = None,
    as_of: object = None,
) -> Claims:
    """Read the claims in a text file, an .xlsx workbook or a pandas DataFrame.

    A column is given by its name, or by its number from 1. What the file leaves in doubt is an `InvalidModel` that
    names the option that settles it. Every row left out is in `.skipped`, and in a warning.

    - `amount`, `date`: their columns. `date` may list those of the year, month and day, or be False for none.
    - `decimal` ("." or ","), `dayfirst`, `sheet`, `encoding`: how the file is written.
    - `skip_bad`: leave out a row with a blank, negative or unreadable value, which is otherwise an error.
    - `weights`: the column that says how many claims a row stands for.
    - `truncated`, `censored`: the deductible and the limit, each as a column's name, an amount, or "none".
    - `bands`: the columns of the lower and upper ends of bands of sizes.
    - `sum_by`: the column of claim numbers, by which payments are added up.
    - `ignore`: columns that mean nothing here, whatever their names.
    - `where`: conditions on the rows, such as "Line = Motor and Year >= 2020".
    - `years`: the time observed, in place of what the dates give.
    - `inflation`: a yearly rate, at which amounts are brought to the date `as_of`, by default that of the last claim.
    """
    span, growth = _checked(dayfirst, years, inflation, as_of)
    table = read_table(path, decimal, sheet, encoding=encoding)
    name, needs_dates = table.name, span is None or growth is not None or date is not None
    others: dict[str, object] = {"weights": weights, "truncated": truncated, "censored": censored, "sum_by": sum_by}
    choices = choose(table, amount, bands, date, others, ignore, needs_dates)
    records, rows, used = read_records(table, choices, where, dayfirst, skip_bad)
    if rows.halves and amount is None:
        raise InvalidModel(
            f"{name}, {listed(rows.halves.items(), 3)}. Put a cut amount in quotation marks; "
            "if they are two cells, name the column of amounts with amount= (--amount)"
        )
    columns = {role: ", ".join(map(table.label, found)) for role, found in used.items()}
    if not ((records.amounts if records.upper is None else records.upper > 0) * records.terms.get("weights", 1)).any():
        raise InvalidModel(f"{name} has no amount above 0 in {quoted(columns['amount'])}")
    observed, skipped = _observed(table, choices, records), rows.faults | rows.asides
    cautions = [f"Left out: {listed(skipped.items())}."] if skipped else []
    if rows.halves:
        cautions.append(f"Read as two cells: {listed(rows.halves.items(), 3)}.")
    if table.unread:
        cautions.append(f"The sheets {quoted(table.unread, 200)} hold no table, and are not read.")
    why_no_rate = f"{name} {observed.doubt}" if span is None and observed.doubt else ""
    if why_no_rate and (observed.years or choices.unsure_date is not None):
        cautions.append(f"There is no yearly rate, as {why_no_rate}.")
    notes = [use.format(quoted(columns[role])) for role, use in _USES.items() if role in columns]
    if rows.filtered:
        notes.append(f"Left out by the filter: {rows.filtered:,} of {len(rows.lines):,} rows.")
    records, factors, grouped = _one_for_each_claim(name, records), None, None
    amounts, terms = records.amounts, records.terms
    if growth is not None:
        factors, end = _growth(name, records, observed, span, growth, as_of)
        amounts = amounts * factors
        terms = {role: values if role == "weights" else values * factors for role, values in terms.items()}
        notes.append(f"Amounts are brought to {end}, at an inflation of {100 * growth:.6g}% a year.")
    if records.upper is not None:
        grouped, terms = _banded(name, records, records.upper)
    amounts.flags.writeable = False
    for caution in cautions:
        warnings.warn(f"{name}: {caution}", stacklevel=2)
    return Claims(
        source=name,
        _amounts=None if grouped else amounts,
        bands=grouped,
        dates=records.dates.days if records.dates else None,
        weights=terms.get("weights"),
        truncated=terms.get("truncated"),
        censored=terms.get("censored"),
        inflation=factors,
        years=None if why_no_rate else span or observed.years,
        why_no_rate=why_no_rate,
        columns=columns,
        skipped=tuple(sorted(skipped.items())),
        notes=(*cautions, *notes),
    )
