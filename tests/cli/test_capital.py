import io
import json
import math
import sys
import threading

import numpy as np
import pytest

import gsym as gs
from gsym.cli import progress
from gsym.cli.main import main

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
    for part in ("300 in 'Loss'", f"mean {AMOUNTS.mean():.1f}", "121.8 claims a year", f"Exponential {capital:,.0f}"):
        assert part in out
    assert "no tail beyond the largest claim" in out
    assert "Pareto gives no capital: no Pareto law is likeliest" in out
    assert "Mixed Erlang" in (tmp_path / "tails.svg").read_text()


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


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--horizon", "1"], "give --rate"),
        (["--probability", "0.995"], "give 0.005"),
        (["--loading", "0"], "ruin is certain"),
        (["--loading", "theta"], "must be a number"),
        (["--horizon", "-1"], "must be positive"),
        (["--families", "normal"], "must be one of"),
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
