"""The commands that print a formula."""

import argparse
from typing import Any

from gsym.cli import arguments, output
from gsym.formula.formula import Formula

EXAMPLES = {
    "ruin": 'gsym ruin --claims "MixedExponential([1/2, 1/2], [3, 7])" --rate 3 --premium 1',
    "penalty": 'gsym penalty --claims "Exponential(beta)" --loading theta --penalty "y**2" --discount delta',
    "deficit": 'gsym deficit --claims "Erlang(2, 2)" --waits "Erlang(2, 2)" --stationary --loading 0.2 --u 5',
}


def add(commands: Any) -> None:
    """Add the commands."""

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"Print {summary}. Any parameter may be a symbol.",
            epilog=f"{arguments.VOCABULARY}\n\nexample:\n  {EXAMPLES[name]}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        arguments.add_model(sub)
        output.add_output(sub)
        sub.set_defaults(run=lambda options: (output.produce(options, _answer), 0))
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


def _answer(options: argparse.Namespace) -> Formula:
    model = arguments.model_from(options)
    if options.command == "ruin":
        return model.ruin_probability(options.horizon, method=options.method)
    if options.command == "penalty":
        return model.gerber_shiu(options.penalty, options.discount, method=options.method)
    return getattr(model.deficit(options.u, options.discount, method=options.method), options.function)
