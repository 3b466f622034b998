"""Time gsym against its speed targets: `python benchmarks/run.py [NAME]`.

Every run is a fresh process, so every cache is cold. The clock starts after `import gsym` and before the
model is built, so whatever gsym imports late (SciPy) is counted. To add a case, add a row to `CASES`.
The exit status is 1 if a target is missed or a case fails. It needs a Unix, for the peak memory.
"""

import argparse
import cProfile
import json
import os
import pstats
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import gsym as gs

POINTS = np.linspace(0, 100, 10_000)
PATIENCE = 20  # a run is stopped after a minute and this many times its target


class Case(NamedTuple):
    """Some work, and the most that it may cost."""

    name: str
    work: Callable[[], object]
    seconds: float
    megabytes: float | None = None


class Cost(NamedTuple):
    """The CPU time of the work, and the peak resident memory of its whole process."""

    seconds: float
    megabytes: float


def curve(claims: gs.Law) -> object:
    """Return ψ at 10,000 points."""
    return gs.CramerLundberg(claims, loading="1/5").ruin_probability()(POINTS)


def heavy_curve(claims: gs.Law) -> object:
    """Return ψ at 10,000 points, which must be good to 1e-8."""
    psi = gs.CramerLundberg(claims, loading="1/5").ruin_probability()
    assert psi.rtol <= 1e-8
    return psi(POINTS)


def wikstad() -> object:
    """Return ψ at 10,000 points for Section 4 of Willmot, Dickson, Drekic and Stanford (2002)."""
    claims = gs.MixedExponential([0.0039793, 0.1078392, 0.8881815], [0.014631, 0.190206, 5.514588])
    waits = gs.MixedExponential([0.25, 0.75], [0.4, 2])
    return gs.SparreAndersen(claims, waits, premium=1.2).ruin_probability()(POINTS)


def symbolic_classical(claim_phases: int) -> str:
    """Return the LaTeX of ψ for Erlang claims, with every rate a symbol."""
    model = gs.CramerLundberg(gs.Erlang(claim_phases, "beta"), rate="lambda", premium="c")
    return model.ruin_probability().latex()


def symbolic_renewal(wait_phases: int, claim_phases: int) -> str:
    """Return the LaTeX of E[exp(−δT); T < ∞] for Erlang waits and claims, with every rate a symbol."""
    claims, waits = gs.Erlang(claim_phases, "beta"), gs.Erlang(wait_phases, "lambda")
    return gs.SparreAndersen(claims, waits, premium="c").gerber_shiu(discount="delta").latex()


def simulation() -> object:
    """Return ψ(50, 100) from a million paths. Hardly any is ruined, so they average a hundred claims."""
    model = gs.CramerLundberg(gs.Exponential(1), loading="1/10")
    return model.simulate(50, paths=1_000_000, horizon=100).ruin_probability()


def levy_table() -> object:
    """Return the 60 values of Table 1 of Garrido and Morales (2006)."""
    processes = gs.GammaProcess(2.2, 1.1), gs.InverseGaussianProcess(1.8, 0.9), gs.GIGProcess(0.5, 1, 1)
    models = [gs.LevyRisk(process, loading=loading) for loading in (0.2, 0.5) for process in processes]
    return [model.ruin_probability()(np.arange(1, 11)) for model in models]


def finite_time(claims: gs.Law) -> object:
    """Return the probability of ruin from u = 10 by time 10."""
    return gs.CramerLundberg(claims, loading="1/5").ruin_probability(horizon=10)(10)


CASES = [
    Case("mixture", lambda: curve(gs.MixedExponential(["1/2", "1/3", "1/6"], [1, 2, 5])), 0.05),
    Case("erlang-50", lambda: curve(gs.Erlang(50, 50)), 0.3),
    Case("symbolic-erlang-3", lambda: symbolic_classical(3), 1),
    Case("wikstad", wikstad, 0.05),
    Case("symbolic-2x3", lambda: symbolic_renewal(2, 3), 2),
    Case("symbolic-5x10", lambda: symbolic_renewal(5, 10), 10),
    Case("simulation", simulation, 10, 500),
    Case("lognormal", lambda: heavy_curve(gs.Lognormal(0, 1)), 0.3, 500),
    Case("pareto", lambda: heavy_curve(gs.Pareto(2.5, 1.5)), 0.3, 500),
    Case("levy-table", levy_table, 3, 500),
    Case("finite-time-exponential", lambda: finite_time(gs.Exponential(1)), 1, 500),
    Case("finite-time-lognormal", lambda: finite_time(gs.Lognormal(0, 1)), 1, 500),
    Case("finite-time-deterministic", lambda: finite_time(gs.Deterministic(1)), 1, 500),
]


def measure(case: Case) -> Cost:
    """Run a case in this process."""
    start = time.process_time()
    case.work()
    seconds = time.process_time() - start
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)


def measure_afresh(case: Case) -> Cost:
    """Run a case in a new process, on one thread: idle BLAS threads spin, which would count as CPU time."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    done = subprocess.run(
        [sys.executable, __file__, "--child", case.name],
        env=os.environ | threads,
        stdout=subprocess.PIPE,
        timeout=60 + PATIENCE * case.seconds,
        check=True,
    )
    return Cost(*json.loads(done.stdout.splitlines()[-1]))


def report(case: Case, repeats: int) -> bool:
    """Print the best time and the highest peak of several runs, and return whether they meet the target."""
    target = f"{case.seconds:g} s" + (f", {case.megabytes:g} MB" if case.megabytes else "")
    try:
        costs = [measure_afresh(case) for _ in range(repeats)]
    except subprocess.SubprocessError as error:
        why = "timed out" if isinstance(error, subprocess.TimeoutExpired) else "failed"
        print(row(case.name, "-", "-", target, why), flush=True)
        return False
    seconds, megabytes = min(cost.seconds for cost in costs), max(cost.megabytes for cost in costs)
    met = seconds < case.seconds and (case.megabytes is None or megabytes < case.megabytes)
    figures = f"{seconds:.3f} s", f"{megabytes:.0f} MB"
    print(row(case.name, *figures, target, "met" if met else "MISSED"), flush=True)
    return met


def row(name: str, seconds: str, memory: str, target: str, verdict: str) -> str:
    width = max(len(case.name) for case in CASES)
    return f"{name:<{width}}  {seconds:>9}  {memory:>11}  {target:>14}  {verdict}".rstrip()


def profile(case: Case) -> None:
    """Print the functions of gsym in which a case spends the most."""
    with cProfile.Profile() as profiler:
        case.work()
    pstats.Stats(profiler).sort_stats("cumulative").print_stats("gsym", 30)


def main() -> int:
    parser = argparse.ArgumentParser(description="Time gsym against its speed targets.")
    parser.add_argument("name", nargs="?", default="", help="run only the cases whose name contains this")
    parser.add_argument("--repeats", type=int, default=3, help="how many runs to take the best of (3)")
    parser.add_argument("--profile", action="store_true", help="profile the first such case instead")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        print(json.dumps(measure(next(case for case in CASES if case.name == options.name))))
        return 0
    cases = [case for case in CASES if options.name in case.name]
    if not cases:
        parser.error(f"no case has {options.name!r} in its name: {', '.join(case.name for case in CASES)}")
    if options.repeats < 1:
        parser.error(f"--repeats is {options.repeats}; it must be at least 1")
    if options.profile:
        profile(cases[0])
        return 0
    print(row("case", "CPU time", "peak memory", "target", ""))
    missed = [case for case in cases if not report(case, options.repeats)]
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
