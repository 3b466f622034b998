"""`gsym verify`."""

import argparse
import re

from gsym.checking.tables.files import columns_of
from gsym.checking.verdict import STATUSES
from gsym.checking.verify import RELATIONS, verify
from gsym.cli import arguments
from gsym.cli.arguments import QUANTITIES, Commands, add_command
from gsym.data.reading.tables import read_table
from gsym.errors import InvalidModel, quoted
from gsym.formula.formula import Formula

_EXAMPLE = r"""gsym verify --claims "Exponential(mean=mu)" --loading theta \
    --formula '\frac{1}{1+\theta} e^{-\frac{\theta u}{\mu(1+\theta)}}'"""
_EXITS = {"proved": 0, "agrees": 0, "refuted": 1, "undecided": 3}


def add(commands: Commands) -> None:
    """Add the command."""
    description = (
        "Judge a formula or a table against the model's own result.\n"
        "The exit status is 0 for proved or agrees, 1 for refuted, 3 for undecided, and 2 for bad input."
    )
    epilog = f"{arguments.VOCABULARY}\n\nexample:\n  {_EXAMPLE}"
    sub = add_command(commands, "verify", _run, "whether a printed formula or table is right", description, epilog)
    group = sub.add_argument_group("the claim")
    claim = group.add_mutually_exclusive_group(required=True)
    claim.add_argument("--formula", metavar="TEXT", help="LaTeX or plain text, best in single quotes")
    claim.add_argument("--table", metavar="FILE", help="points and printed values: CSV, other text, LaTeX or .xlsx")
    group.add_argument(
        "--where", metavar="LETTER=VALUE", action="append", help="bind a letter, as in kappa=R_1; repeatable"
    )
    group.add_argument(
        "--given", metavar="CONDITION", action="append", help="an assumption, as in 'theta > 1/2'; repeatable"
    )
    group.add_argument("--relation", choices=RELATIONS, default="==", help="of the result to the claim (default ==)")
    group.add_argument("--column", metavar="NAME", help="the table's column of values, by name or by number from 1")
    group.add_argument("--decimal", metavar="MARK", help="the table's decimal mark: . or ,")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument(
        "--encoding", metavar="NAME", help="the table's encoding, such as cp1251 (default: Unicode or cp1252)"
    )
    arguments.add_model(sub)
    group = sub.add_argument_group("what it is a claim about")
    group.add_argument(
        "--quantity",
        choices=tuple(QUANTITIES),
        help="default: ruin, or penalty with --penalty or --discount; time is E[T^k; T < oo], scale the scale function",
    )
    group.add_argument("--horizon", metavar="T", help="count ruin up to this time only")
    group.add_argument("--penalty", metavar="W", help='in x and y, such as "y*(y>1)" (default 1)')
    group.add_argument("--discount", type=arguments.share, metavar="DELTA", help="the force of discount (default 0)")
    group.add_argument("--moment", metavar="K", help="of the dividends or of the time of ruin (default 1)")
    group.add_argument("--u", "--surplus", metavar="U", help="the initial surplus of the deficit, or oo (default 0)")
    group.add_argument("--function", choices=("cdf", "sf", "pdf"), help="of the deficit, given ruin (default cdf)")


def _result(options: argparse.Namespace) -> Formula:
    given = {flag for _, flags in QUANTITIES.values() for flag in flags if getattr(options, flag) is not None}
    quantity = options.quantity or ("penalty" if given & {"penalty", "discount"} else "ruin")
    if stray := sorted(given - set(QUANTITIES[quantity][1])):
        fitting = " or ".join(name for name, (_, flags) in QUANTITIES.items() if stray[0] in flags)
        raise InvalidModel(f"--{stray[0]} goes with --quantity {fitting}, not with {quantity}")
    return arguments.result_of(arguments.model_from(options), quantity, options)


def _where(bindings: list[str]) -> dict[str, str]:
    where: dict[str, str] = {}
    for binding in bindings:
        name, _, value = (part.strip() for part in binding.partition("="))
        if not name or not value or "=" in value:
            raise InvalidModel(
                f"--where is {quoted(binding)}; it must be like kappa=R_1, with a --where for each letter"
            )
        if where.setdefault(name, value) != value:
            raise InvalidModel(f"--where binds {quoted(name)} twice")
    return where


def _run(options: argparse.Namespace) -> tuple[str, int]:
    where = _where(options.where or [])
    if options.table is None:
        if stray := [flag for flag in ("column", "decimal", "sheet", "encoding") if getattr(options, flag) is not None]:
            raise InvalidModel(f"--{stray[0]} goes with --table, not with --formula")
        try:
            verdicts = [verify(_result(options), options.formula, where, options.relation, given=options.given)]
        except InvalidModel as error:
            raise InvalidModel(re.sub(r"where=\{'(.*?)': '(.*?)'\}", r"--where \1=\2", str(error))) from None
    else:
        table = read_table(options.table, options.decimal, options.sheet, printed=True, encoding=options.encoding)
        result = _result(options)
        columns = columns_of(table, str(result.variable), list(map(str, result.parameters)), options.column)
        verdicts = [
            verify(result.subs(setting), entries, where, options.relation, given=options.given)
            for entries, setting in columns
        ]
    worst = max((verdict.status for verdict in verdicts), key=STATUSES.index)
    return "\n\n".join(map(repr, verdicts)), _EXITS[worst]
