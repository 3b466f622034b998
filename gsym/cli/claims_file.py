"""The flags that say how to read a file of claims."""

import argparse
import inspect

from gsym.cli import progress
from gsym.data.reading.claims import Claims, read_claims


def add(command: argparse.ArgumentParser) -> None:
    """Add the file, and a flag for each keyword of `read_claims`."""
    command.add_argument("file", metavar="FILE", help="the claims: CSV, other text or .xlsx")
    group = command.add_argument_group("what the rows mean (a COLUMN is a name, or a number from 1)")
    group.add_argument("--amount", metavar="COLUMN", help="the amounts, or their bands, such as 0-500")
    group.add_argument("--bands", metavar=("LOWER", "UPPER"), nargs=2, help="the columns of the ends of bands")
    dates = group.add_mutually_exclusive_group()
    dates.add_argument("--date", metavar="COLUMN", help="the dates, or their parts, as in Year,Month,Day")
    dates.add_argument("--no-dates", dest="date", action="store_const", const=False, help="read no dates")
    group.add_argument("--years", metavar="Y", help="the time observed (default: from the dates)")
    group.add_argument("--weights", metavar="COLUMN", help="how many claims each row stands for")
    group.add_argument(
        "--truncated", metavar="D", help="no claim below it was recorded: an amount, a column's name, or none"
    )
    group.add_argument(
        "--censored", metavar="M", help="the limit that cuts claims off: an amount, a column's name, or none"
    )
    group.add_argument("--sum-by", metavar="COLUMN", help="add up the payments with the same claim number")
    group.add_argument("--ignore", metavar="COLUMN", action="append", help="pass over a column; repeatable")
    group.add_argument(
        "--where", metavar="TEST", action="append", help="keep some rows, as in 'Line = Motor'; repeatable"
    )
    group.add_argument("--inflation", metavar="I", help="bring amounts to one date at this yearly rate, such as 3%%")
    group.add_argument("--as-of", metavar="DATE", help="that date (default: the last claim's)")
    group = command.add_argument_group("how the file is written, where it leaves doubt")
    order = group.add_mutually_exclusive_group()
    order.add_argument("--dayfirst", action="store_const", const=True, help="01/02/2024 is in February")
    order.add_argument("--monthfirst", dest="dayfirst", action="store_const", const=False, help="it is in January")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1251 (default: Unicode or cp1252)")
    group.add_argument("--skip-bad", action="store_true", help="leave out rows that cannot be read, and list them")


def read(options: argparse.Namespace) -> Claims:
    """Read the claims, and say on standard error what was left out or assumed, whatever the format of the output."""
    _, *keywords = inspect.signature(read_claims).parameters
    claims = read_claims(options.file, **{keyword: getattr(options, keyword) for keyword in keywords})
    for note in claims.notes:
        progress.say(f"gsym: {claims.source}: {note}")
    return claims
