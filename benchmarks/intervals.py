"""How often 95% intervals hold the true capital: `python benchmarks/intervals.py [FILES [RESAMPLES]]`.

Each row draws so many files from a known law, 200 by default, and fits its own family. That takes about an hour of CPU.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import gsym as gs

STUDIES = [  # the law from the ground up, its threshold and limit, and the claims in a file
    (gs.Lognormal(0, 1), 0, np.inf, 500),
    (gs.Lognormal(0, 1), 0, np.inf, 30),
    (gs.SinglePareto(2.5, 1), 1, np.inf, 500),
    (gs.Weibull(0.7, 1), 0.5, 8, 500),
]


def is_covered(study: int, resamples: int, truth: float, seed: int) -> tuple[bool, bool]:
    """Return whether the intervals of the fitted law and of the empirical law hold the truth, for one file."""
    law, threshold, limit, count = STUDIES[study]
    losses = law.draw(np.random.default_rng([study, seed]), 5 * count)
    terms = {"truncated": threshold, "censored": limit, "confidence": 0.95, "resamples": resamples, "seed": seed}
    result = gs.estimate_capital(losses[losses > threshold][:count], 0.005, loading=0.2, families=[type(law)], **terms)
    empirical, fitted = (figure.interval or (0, 0) for figure in result.figures.values())
    return fitted[0] <= truth <= fitted[1], empirical[0] <= truth <= empirical[1]


def main(files: int = 200, resamples: int = 200) -> None:
    print("| Law | Threshold | Limit | Claims | Fitted law covers | Empirical law covers |\n|---|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for study, (law, threshold, limit, count) in enumerate(STUDIES):
            truth = gs.CramerLundberg(law.truncated(threshold).limited(limit), loading=0.2).capital_for(0.005)
            fitted, empirical = np.mean(list(pool.map(partial(is_covered, study, resamples, truth), range(files))), 0)
            print(f"| `{law!r}` | {threshold} | {limit} | {count} | {fitted:.0%} | {empirical:.0%} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
