"""The `gsym` command."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from gsym.cli import arguments, output
from gsym.errors import GsymError, InvalidModel
from gsym.formula.formula import Formula
from gsym.formula.text import ascii_only
from gsym.version import __version__

_EXAMPLES = {
    "ruin": 'gsym ruin --claims "MixedExponential([1/2, 1/2], [3, 7])" --rate 3 --premium 1',
    "penalty": 'gsym penalty --claims "Exponential(beta)" --loading theta --penalty "y**2" --discount delta',
    "deficit": 'gsym deficit --claims "Erlang(2, 2)" --waits "Erlang(2, 2)" --stationary --loading 0.2 --u 5',
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InvalidModel(f"{message}; see {self.prog} --help")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="gsym", description="The formulas of ruin theory.", epilog=f"example: {_EXAMPLES['ruin']}")
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("--version", action="version", version=f"gsym {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"Print {summary}. Any parameter may be a symbol.",
            epilog=f"{arguments.VOCABULARY}\n\nexample:\n  {_EXAMPLES[name]}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        arguments.add_model(sub)
        output.add_output(sub)
        return sub

    ruin = command("ruin", "the probability of ruin")
    ruin.add_argument("--horizon", metavar="T", help="count ruin up to this time only")
    penalty = command("penalty", "the Gerber-Shiu function")
    penalty.add_argument("--penalty", default="1", metavar="W", help='in x and y, such as "y*(y>1)" (default 1)')
    deficit = command("deficit", "the law of the deficit, given ruin")
    deficit.add_argument("--u", "--surplus", default="0", metavar="U", help="the initial surplus, or oo (default 0)")
    deficit.add_argument("--function", choices=("cdf", "sf", "pdf"), default="cdf", help="which to print (default cdf)")
    for sub in (penalty, deficit):
        sub.add_argument("--discount", default="0", metavar="DELTA", help="the force of discount (default 0)")
    return parser


def _answer(options: argparse.Namespace) -> Formula:
    model = arguments.model_from(options)
    if options.command == "ruin":
        return model.ruin_probability(options.horizon, method=options.method)
    if options.command == "penalty":
        return model.gerber_shiu(options.penalty, options.discount, method=options.method)
    return getattr(model.deficit(options.u, options.discount, method=options.method), options.function)


def _with_negative_values(words: Sequence[str]) -> list[str]:
    """Join a flag to a value such as -1/5, which argparse would take for another flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--\w+", joined[-1]) and re.match(r"-(?!-|h$)", word):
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
    """Run the command, and return its exit status: 0, or 2 after one line on standard error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            options = _parser().parse_args(_with_negative_values(sys.argv[1:] if words is None else words))
            _say(output.produce(options, _answer), sys.stdout)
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
    return 0
