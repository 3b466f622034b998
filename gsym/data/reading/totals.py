"""Rows that are totals or other summaries of the claims, and so are no claims."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gsym.errors import quoted
from gsym.numerics.quadrature import Floats, Mask

_FOREIGN = "razem|ogółem|celkem|spolu|yhteensä|összesen|toplam|ergebnis|итого|всего|σύνολο|[合小總総总][計计]|σ|∑"
HINT = re.compile(rf"tot|sum|somm|gesamt|i alt|ytd|to date|forward|all\b|[ｔｓ]|{_FOREIGN}")
"""Part of every name of a total, in lower case. It spares most rows a closer look."""

_WORD = (
    r"(?:(?:grand|sub|sous|running)[- ]?)?(?:totale?s?|totaa?lt?|totaux|sum(?:me|ma|a)?|somme)"
    r"|(?:zwischen|gesamt|end|jahres)summe|(?:ins)?gesamt(?:betrag|ergebnis)?"
    rf"|i alt|overall|ytd|year to date|(?:carried|brought) forward|tot(?=\.)|{_FOREIGN}"
)
_FILLER = r"[\d\W]|q[1-4]|fy|for|of|all|the|year|claims|losses|amount|paid|incurred|général|general|eur|usd|gbp"
_FILLER += (
    "|(?:jan|feb)(?:r?uary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|(?:sep|oct|nov|dec)(?:t?ember|ober)?"
)
_TOTAL = re.compile(rf"(?:{_FILLER})*(?:{_WORD}|all(?= (?:claims|years)))(?:{_FILLER})*", re.IGNORECASE)
_LIKE_A_TOTAL = re.compile(rf"(?<![^\W\d_])(?:{_WORD})(?![^\W\d_])|^gesamt|^all$", re.IGNORECASE)
_KIND_OF_LOSS = re.compile(
    r"\btotal[- ](?:loss|theft|write|wreck|disab|destr)(?!es)|\bsum (?:in|as)sured|lump.sum"
    r"|(?:perte|p[ée]rdida|perdita|\w+ent) totale?\b",
    re.I,
)
SUMMARY = re.compile(
    r"(?:average|avg|mean|median|count|number of claims|variance|sd|std\.? ?(?:dev)?|standard deviation|maximum|minimum"
    r"|mittelwert|durchschnitt|anzahl|moyenne|no\.? of claims|(?P<extreme>max|min))"
    r"(?: (?:claim|loss|amount|size|cost|severity|paid)){0,2}[.:]?",
    re.IGNORECASE,
)


class Label(NamedTuple):
    """A cell that names a total. If it `is_plain` it says nothing else, unlike "Motor total" or "Total Energies"."""

    text: str
    column: int
    is_plain: bool
    is_kind_of_loss: bool


@lru_cache(maxsize=1 << 12)
def total_label(cell: str, column: int) -> Label | None:
    """Return the label that a cell is, if it may name a total."""
    cell = unicodedata.normalize("NFKC", cell)
    is_plain = len(cell) < 60 and bool(_TOTAL.fullmatch(cell))
    if is_plain or (len(cell) < 60 and _LIKE_A_TOTAL.search(cell)):
        return Label(cell, column, is_plain, bool(_KIND_OF_LOSS.search(cell)))
    return None


def summaries(
    labels: dict[int, re.Match[str]], totals: dict[int, Label], amounts: Floats, end: int, dated: Mask | None
) -> dict[int, str]:
    """Return rows such as "Average", which have no date and stand under the claims or a total. Max may be a name."""
    while end > 1 and (end - 1 in labels or end - 1 in totals):
        end -= 1
    extremes = np.fmin.reduce(amounts[:end]), np.fmax.reduce(amounts[:end])
    return {
        k: f"it is a summary, {quoted(label[0])}"
        for k, label in labels.items()
        if (k >= end or k - 1 in totals)
        and not (dated is not None and dated[k])
        and (not label["extreme"] or amounts[k] in extremes)
    }


def totals(labels: dict[int, Label], amounts: Floats, dated: Mask | None) -> tuple[set[int], dict[int, str]]:
    """Return the rows that are totals, and those that may be, with the reason. `dated` marks the rows with a date.

    A row that is named as a total is one, unless it has all that a claim has. Then its amount decides.
    """
    named = [k for k, label in labels.items() if not label.is_kind_of_loss or (dated is not None and not dated[k])]
    amounts = np.where(abs(amounts) < 1e100, amounts, np.nan)
    claims = np.nan_to_num(amounts)
    claims[named] = 0
    sums, found, doubts = np.append(0, np.cumsum(claims)), set[int](), {}

    def is_sum(k: int, start: int, stop: int, tolerance: float, least: int) -> bool:
        return stop - start >= least and abs(sums[stop] - sums[start] - amounts[k]) <= tolerance * amounts[k] > 0

    beside = {
        k: [(j + 1, k), (k + 1, m)] for j, k, m in zip([-1, *named], named, [*named[1:], len(amounts)], strict=False)
    }
    near = {
        k
        for k in named
        for block in (*beside[k], (0, k), (0, len(amounts)))
        if (is_sum(k, *block, 0.1, 1) if labels[k].is_plain else is_sum(k, *block, 0.002, 1 + (len(named) == 1)))
    }
    proper_names = {labels[k].text for k in named if k not in near and not labels[k].is_plain}
    for k in named:
        label = labels[k]
        largest = [claims[start:stop].max() for start, stop in beside[k] if stop > start]
        is_small = amounts[k] < min(largest, default=np.inf)  # no total is less than one of its parts
        is_extent = is_small and amounts[k] > 0 and label.text.lower() == "total"  # as beside "Minor" and "Major"
        is_footer = k == len(amounts) - 1 and label.text.lower().startswith("total")
        is_complete = dated[k] if dated is not None else is_extent or not label.is_plain
        if not is_complete or (k in near and label.text not in proper_names) or (label.is_plain and k - 1 in found):
            found.add(k)
        elif (dated is None and (label.is_plain or is_footer)) or (not is_small and (label.is_plain or dated is None)):
            doubts[k] = f"it is called {quoted(label.text, 30)}, but is not the sum of the claims beside it"
    last = len(amounts) - 1
    unnamed = _unnamed_totals(claims)
    if last not in named and (dated is None or not dated[last]):
        tolerance, least = (0.002, 2) if last in labels else (1e-5, 5)
        unnamed += [last for start in (0, max(found, default=-1) + 1) if is_sum(last, start, last, tolerance, least)]
    for k in unnamed:
        if k in labels if dated is None else not dated[k]:
            found.add(k)
        else:
            doubts[k] = "the amount is the sum of the claims beside it, so it may be a total"
    return found, doubts


def _unnamed_totals(amounts: Floats) -> list[int]:
    """Return the row that is the sum of all others, or the rows that cut the whole table into blocks and sum each.

    Round amounts add up by chance, as 500, 700 and 1,200 do, so a sum with two significant digits is no evidence.
    """

    def is_sum(amount: float, total: float, count: int) -> bool:
        rounding = count * (0.01 if amount % 1 else 0.5)
        return abs(amount - total) < min(rounding, 1e-3 * amount) and f"{amount:.3e}"[3:5] != "00"

    largest = int(amounts.argmax())
    if np.count_nonzero(amounts) > 3 and is_sum(amounts[largest], amounts.sum() - amounts[largest], len(amounts)):
        return [largest]
    ends, total, count = [], 0.0, 0
    for k, amount in enumerate(amounts.tolist()):
        if count > 1 and amount > 0.99 * total and is_sum(amount, total, count):
            ends.append(k)
            total, count = 0.0, 0
        elif amount:
            total, count = total + amount, count + 1
    return ends if len(ends) > 1 and count < 2 else []
