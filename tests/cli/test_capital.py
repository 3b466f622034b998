import io
import json
import math
import multiprocessing
import re
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest

import gsym as gs
from gsym.cli import progress
from gsym.cli.main import main
from gsym.data.capital import bootstrap

AMOUNTS = np.random.default_rng(4).gamma(3, 100, 300).round(2)
QUESTION = ["--loading", "0.2", "--probability", "0.5%"]


@pytest.fixture
def run(tmp_path, capsys):
    def running(*flags, amounts=AMOUNTS, dated=True):
        days = np.datetime64("2020-01-01") + 3 * np.arange(len(amounts))
        lines = [f"{day},{x}" if dated else str(x) for day, x in zip(days, amounts, strict=True)]
        (tmp_path / "claims.csv").write_text("\n".join(["Date,Loss" if dated else "Loss", *lines]))
        status = main(["capital", str(tmp_path / "claims.csv"), *QUESTION, *flags])
        return status, *(" ".join(text.split()) for text in capsys.readouterr())

    return running


def test_the_report_says_what_was_read_and_why_a_family_is_missing(run, tmp_path):
    status, out, err = run("--plot", str(tmp_path / "tails.svg"))
    assert (status, err) == (0, "")
    capital = 6 * AMOUNTS.mean() * math.log(1 / (1.2 * 0.005))
    rate = f"{gs.read_claims(tmp_path / 'claims.csv').rate:.1f} claims a year"
    for part in ("300 in 'Loss'", f"mean {AMOUNTS.mean():.1f}", rate, f"Exponential {capital:,.0f}"):
        assert part in out
    assert "no tail beyond the largest claim" in out
    assert "Pareto gives no capital: no Pareto law is likeliest" in out
    assert "Threshold" not in out and "Limit" not in out
    picture = (tmp_path / "tails.svg").read_text(encoding="utf-8")
    assert all(words in picture for words in ("Mixed Erlang", "Mean excess", "quantile of the law"))


def test_claims_of_zero_leave_the_capital_for_a_year_alone(run):
    flags = ["--horizon", "1", "--families", "exponential", "--format", "json", "--rate"]
    plain = json.loads(run(*flags, "50")[1])["laws"]
    padded = json.loads(run(*flags, "100", amounts=np.append(AMOUNTS, 0 * AMOUNTS))[1])["laws"]
    model = gs.CramerLundberg(gs.Empirical(AMOUNTS), 50, loading=0.2)
    assert model.ruin_probability(1)(plain[0]["capital"]) == pytest.approx(0.005, rel=1e-4)
    assert [law["capital"] for law in padded] == pytest.approx([law["capital"] for law in plain], rel=1e-5)


def test_an_infinite_mean_is_a_line_and_not_a_failure(run):
    status, out, _ = run("--families", "pareto", amounts=np.random.default_rng(5).pareto(0.7, 300))
    assert status == 0
    assert "Pareto gives no capital: its mean is infinite" in out


LARGE = (1000 * (1 - (np.arange(30) + 0.5) / 30) ** (-1 / 1.3)).round()


def test_an_evident_threshold_is_used_and_said_and_can_be_overruled(run):
    flags = ["--families", "single_pareto,exponential"]
    out = run(*flags, amounts=LARGE)[1]
    assert "Threshold 1,000: the amounts begin abruptly" in out
    assert "for the claims above the threshold alone" in out
    assert f"SinglePareto(shape={1 / np.log(LARGE / 1000).mean():.7g}, minimum=1000)" in out
    assert "shape of the tail is near 1" in out
    _, table, notes = run(*flags, "--format", "csv", amounts=LARGE)
    assert "Threshold 1,000" in notes
    assert "amount=Loss" in table
    for threshold, least in ("none", 0), ("800", 800):
        out = run(*flags, "--truncated", threshold, amounts=LARGE)[1]
        assert "abruptly" not in out
        assert f"Exponential(rate={1 / (LARGE.mean() - least):.7g})" in out


def test_a_pile_up_is_a_limit_and_can_be_overruled(run):
    capped, flags = np.minimum(AMOUNTS, 500), ["--families", "exponential"]
    out = run(*flags, amounts=capped)[1]
    assert f"Limit 500: {(capped == 500).sum()} claims pile up" in out
    assert f"Exponential(rate={(capped < 500).sum() / capped.sum():.7g})" in out
    assert f"Exponential(rate={1 / capped.mean():.7g})" in run(*flags, "--censored", "none", amounts=capped)[1]


def test_a_vast_capital_is_written_in_four_digits(run):
    out = run("--families", "single_pareto", "--probability", "1e-4", amounts=LARGE)[1]
    assert re.search(r"Single Pareto \d\.\d{3}e1\d ", out)


def test_bands_are_fitted_and_drawn(tmp_path, capsys):
    (path := tmp_path / "bands.csv").write_text("Size,Claims\n0-500,40\n500-2000,25\nover 2000,5\n")
    flags = ["--families", "exponential,burr", "--format", "json", "--plot", str(tmp_path / "bands.svg")]
    assert main(["capital", str(path), *QUESTION, *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    empirical, exponential, burr = report["laws"]
    assert report["count"] == 70
    assert "no upper end" in empirical["failure"] and "so few bands" in burr["failure"]
    assert exponential["capital"] == pytest.approx(6 * exponential["mean"] * math.log(1 / (1.2 * 0.005)), rel=1e-5)


def test_spawned_processes_give_the_intervals_of_one(run, monkeypatch):
    flags = ["--families", "exponential", "--confidence", "90%", "--resamples", "19"]
    alone = run(*flags, "--jobs", "1")
    spawning = partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn"))
    monkeypatch.setattr(bootstrap, "ProcessPoolExecutor", spawning)
    assert run(*flags, "--jobs", "2") == alone
    assert re.search(r"90% interval .* Exponential \d,\d\d0 \d,\d\d0 to \d+,\d\d0 ", alone[1])
    assert run(*flags, "--jobs", "1", "--seed", "1")[1].split("Notes")[0] != alone[1].split("Notes")[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--horizon", "1"], "give --rate"),
        (["--probability", "0.995"], "give 0.005"),
        (["--loading", "0"], "ruin is certain"),
        (["--loading", "theta"], "must be a number"),
        (["--horizon", "-1"], "must be positive"),
        (["--families", "normal"], "must be one of"),
        (["--premium", "9"], "not allowed with"),
        (["--confidence", "95"], "from 0.5 to 0.999"),
        (["--confidence", "0.95", "--resamples", "10"], "from 39 to"),
        (["--seed", "1"], "needs --confidence"),
        (["--reinsure", "ExcessOfLoss(500)"], "go together"),
        (["--reinsure", "ExcessOfLoss(M)", "--reinsurer-loading", "0.3"], "with a number"),
        (["--amount", "Paid"], "no such column"),
    ],
)
def test_bad_flags_get_one_line(run, flags, message):
    status, out, err = run(*flags, dated=False)
    assert (status, out) == (2, "")
    assert message in err


def test_progress_shows_on_a_terminal_and_is_wiped_on_an_interrupt(monkeypatch):
    written = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            if "fitting" in self.getvalue():
                written.set()

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "WAIT", 0)
    with pytest.raises(KeyboardInterrupt), progress.shown():
        progress.step("fitting")
        assert written.wait(60)
        raise KeyboardInterrupt
    *_, line, blank, rest = sys.stderr.getvalue().split("\r")
    assert "fitting" in line
    assert (blank.strip(), rest) == ("", "")
    assert len(blank) >= len(line)
