"""`gsym catalogue`."""

import argparse
from collections import Counter

from gsym.checking.catalogue.listing import catalogue
from gsym.cli.arguments import Commands, add_command


def add(commands: Commands) -> None:
    """Add the command."""
    description = (
        "List the published results. With a key, show that entry and verify it; with the start of "
        "some keys, verify them all. The exit status is 1 if a claim is refuted, and else 3 if one is undecided."
    )
    summary = "published results, and whether they hold"
    epilog = "examples: gsym catalogue LWD2003:6.3; gsym catalogue GM2006"
    parser = add_command(commands, "catalogue", _run, summary, description, epilog, is_wrapped=True)
    parser.add_argument("key", nargs="?", metavar="KEY", help="such as LWD2003:6.3, GM2006:Table1 or GM2006")
    parser.add_argument("--verify", action="store_true", help="verify every entry, and not only list them")


def _run(options: argparse.Namespace) -> tuple[str, int]:
    if options.key is None and not options.verify:
        return repr(catalogue), 0
    entries = list(catalogue.values()) if options.key is None else catalogue.select(options.key)
    verdicts = [entry.verify() for entry in entries]
    counts = Counter(verdict.status for verdict in verdicts)
    status = 1 if counts["refuted"] else 3 if counts["undecided"] else 0
    if len(entries) == 1:
        return f"{entries[0]!r}\n\n{verdicts[0]!r}", status
    width = max(len(entry.key) for entry in entries)
    lines = [f"{e.key:{width}}  {v.status:9}  {e.title}" for e, v in zip(entries, verdicts, strict=True)]
    return "\n".join([*lines, ", ".join(f"{count} {word}" for word, count in counts.most_common())]), status
