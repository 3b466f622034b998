"""The commands that print a formula."""

import argparse

from gsym.cli import arguments, output
from gsym.cli.arguments import Commands, add_command, flag
from gsym.cli.output import Answer
from gsym.errors import InvalidModel

EXAMPLES = {
    "ruin": 'gsym ruin --claims "MixedExponential([1/2, 1/2], [3, 7])" --rate 3 --premium 1',
    "penalty": 'gsym penalty --claims "Exponential(beta)" --loading theta --penalty "y**2" --discount delta',
    "deficit": 'gsym deficit --claims "Erlang(2, 2)" --waits "Erlang(2, 2)" --stationary --loading 0.2 --u 5',
    "dividends": 'gsym dividends --claims "Erlang(2, 1)" --rate 10 --premium 22 --discount 0.1 --at 0:10:5',
}


def add(commands: Commands) -> None:
    """Add the commands."""

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        epilog = f"{arguments.VOCABULARY}\n\nexample:\n  {EXAMPLES[name]}"
        sub = add_command(commands, name, _run, summary, f"Print {summary}. Any parameter may be a symbol.", epilog)
        arguments.add_model(sub)
        output.add_output(sub)
        return sub

    ruin = command("ruin", "the probability of ruin")
    flag(ruin, "--horizon T", "count ruin up to this time only")
    penalty = command("penalty", "the Gerber-Shiu function")
    flag(penalty, "--penalty W", 'in x and y, such as "y*(y>1)" (default 1)', default="1")
    deficit = command("deficit", "the law of the deficit, given ruin")
    flag(deficit, "--u --surplus U", "the initial surplus, or oo (default 0)", default="0")
    deficit.add_argument("--function", choices=("cdf", "sf", "pdf"), default="cdf", help="which to print (default cdf)")
    flag(penalty, "--on-claim N", "count ruin at exactly this claim only")
    dividends = command("dividends", "the present value of the dividends, under --barrier or else the best barrier")
    flag(dividends, "--discount DELTA", "the force of discount", type=arguments.share, required=True)
    flag(dividends, "--moment K", "the order of the moment (default 1)", default="1")
    flag(dividends, "--u --surplus U", "where the best barrier is best (default 0)")
    for sub in (penalty, deficit):
        flag(sub, "--discount DELTA", "the force of discount (default 0)", type=arguments.share, default="0")


def _run(options: argparse.Namespace) -> tuple[str, int]:
    return output.produce(options, _answer), 0


def _answer(options: argparse.Namespace) -> Answer:
    model, best = arguments.model_from(options), None
    if options.command == "penalty" and options.on_claim is not None:
        return model.ruin_on_claim(options.on_claim, options.penalty, options.discount, method=options.method), None
    if options.command == "dividends" and options.barrier is None:
        best = output.best_barrier(model, options.discount, options.u or "0", options.digits)
        model = model.with_barrier(best.level if isinstance(best.level, str) else best.letter)
    elif options.command == "dividends" and options.u is not None:
        raise InvalidModel("--u chooses the best barrier, so it does not go with --barrier; --at gives values")
    return arguments.result_of(model, options.command, options), best
