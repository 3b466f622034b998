"""The `gsym` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from gsym.cli import capital, catalogue, formulas, progress, verify
from gsym.errors import GsymError, InvalidModel
from gsym.formula.text import ascii_only
from gsym.version import __version__

_COMMANDS = (formulas, verify, catalogue, capital)
"""Each has `add(commands)`, which sets `run`: a function from the options to the text and the exit status."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InvalidModel(f"{message}; see {self.prog} --help")


def _parser() -> argparse.ArgumentParser:
    example = f"example: {formulas.EXAMPLES['ruin']}"
    parser = _Parser(prog="gsym", description="The formulas of ruin theory.", epilog=example)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("--version", action="version", version=f"gsym {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in _COMMANDS:
        module.add(commands)
    return parser


def _with_negative_values(words: Sequence[str]) -> list[str]:
    """Join a flag to a value such as -1/5, which argparse would take for another flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-(?!-|h$)", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _say(text: str, stream: object) -> None:
    try:
        text.encode(getattr(stream, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        text = ascii_only(text)
    print(text, file=stream, flush=True)  # type: ignore[call-overload]


def main(words: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status, which is 2 after one line on standard error."""
    status = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            options = _parser().parse_args(_with_negative_values(sys.argv[1:] if words is None else words))
            with progress.shown():
                text, status = options.run(options)
            _say(text, sys.stdout)
    except GsymError as error:
        _say(f"gsym: {' '.join(str(error).split())}", sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader has left, and Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        _say(
            f"gsym: this is a fault in gsym, not in the input: {type(error).__name__}: {str(error)[:200]!r}",
            sys.stderr,
        )
        return 2
    return status
