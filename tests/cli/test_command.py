import errno
import io
import json
import os
import shlex
import signal
import subprocess
import sys

import pytest

import gsym as gs
from gsym.cli.main import main

MIXED = gs.MixedExponential(["1/2", "1/2"], [3, 7])
CLAIMS = '--claims "MixedExponential([1/2, 1/2], [3, 7])"'
RUIN = f"ruin {CLAIMS} --rate 3 --premium 1"
RENEWAL = gs.SparreAndersen(MIXED, gs.Erlang(2, 2), loading=0.2)


@pytest.fixture
def run(capsys):
    def command(line, *paths):
        status = main([*shlex.split(line), *map(str, paths)])
        return (status, *capsys.readouterr())

    return command


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("utf-8", "ψ(u) = 24/35·exp(−u) + 1/35·exp(−6u)"), ("ascii", "psi(u) = 24/35*exp(-u) + 1/35*exp(-6u)")],
)
def test_the_first_example_on_any_terminal(encoding, shown):
    command, environment = (
        [sys.executable, "-m", "gsym", *shlex.split(RUIN)],
        {**os.environ, "PYTHONIOENCODING": encoding},
    )
    assert subprocess.run(command, capture_output=True, env=environment, check=True).stdout.decode().strip() == shown


@pytest.mark.parametrize(
    ("line", "f"),
    [
        (f"ruin {CLAIMS} --loading -1/5 --horizon 2", gs.CramerLundberg(MIXED, loading=-0.2).ruin_probability(2)),
        (f"ruin {CLAIMS} --waits Erlang(2,2) --loading 0.2 --stationary", RENEWAL.stationary().ruin_probability()),
        (
            f"penalty {CLAIMS} --waits Erlang(2,rate=2) --loading 0.2 --delayed Exponential(3) "
            "--penalty y*(y>1) --discount 0.1",
            RENEWAL.delayed(gs.Exponential(3)).gerber_shiu("y*(y>1)", 0.1),
        ),
        (f"deficit {CLAIMS} --waits Erlang(2,2) --loading 0.2 --u oo --function sf", RENEWAL.deficit(gs.oo).sf),
        (
            "ruin --process GammaProcess(2,1) --loading 0.2 --perturb Brownian(0.5)",
            gs.LevyRisk(gs.GammaProcess(2, 1), loading=0.2).perturbed(gs.Brownian(0.5)).ruin_probability(),
        ),
        (
            "ruin --claims 'Mixture([0.5, 0.5], [from_density(\"2*x*(x<1)\"), Exponential(mean=2)])' --premium 2",
            gs.CramerLundberg(
                gs.Mixture([0.5, 0.5], [gs.from_density("2*x*(x<1)"), gs.Exponential(0.5)]), premium=2
            ).ruin_probability(),
        ),
    ],
    ids=range(6),
)
def test_the_flags_describe_the_same_model_as_python(run, line, f):
    status, out, _ = run(f"{line} --at 0.5:1.5:0.5,3 --format json")
    result = json.loads(out)
    assert status == 0 and result[str(f.variable)] == [0.5, 1, 1.5, 3]
    assert result[f.name] == pytest.approx(f([0.5, 1, 1.5, 3]), rel=1e-6)


def test_formats(run):
    assert run(f"{RUIN} --at 0,1 --digits 3 --format csv")[1] == "u,psi\n0,0.714\n1,0.252\n"
    assert run(f"{RUIN} --format latex")[1].strip() == gs.CramerLundberg(MIXED, 3, premium=1).ruin_probability().latex()


def test_latex_output_compiles(run, compile_latex):
    assert "Overfull" not in compile_latex(run("ruin --claims Erlang(3,3) --loading 0.2 --at 0:50:5 --format latex")[1])


@pytest.mark.parametrize(
    "line",
    [
        "",
        "ruin",
        f"{RUIN} --loading 0.1",
        f"{RUIN} --waits Erlang(2,2)",
        *(f"{RUIN} --at {points}" for points in ("0:5", "5:0:1", "0:1:0", "a", "-1", "0:1e30:1", "1,,2")),
        f"{RUIN} --digits 0",
        f"{RUIN} --format csv",
        f"{RUIN} --plot picture.doc",
        *(
            f"ruin --premium 1 --claims {shlex.quote(law)}"
            for law in (
                *(
                    "Normal(0,1)",
                    "Erlang(2",
                    "Erlang()",
                    "Erlang(2,speed=1)",
                    "3",
                    "Exponential([1])",
                    "Uniform(1,[2])",
                ),
                *("Exponential(9**9**9**9)", "__import__('os').system('true')", "[" * 5000, "Mixture([1],[2])"),
            )
        ),
        "ruin --claims Exponential(beta) --premium 1 --at 1",
        "ruin --claims Uniform(0,1) --premium 1 --at 1 --digits 30",
        f"penalty {CLAIMS} --premium 1 --penalty u*y",
    ],
    ids=lambda line: line[-40:],
)
def test_bad_input_gets_one_line_and_status_2(run, line):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert err.startswith("gsym: ") and err.count("\n") == 1 and "fault in gsym" not in err


def test_a_plot_is_written_whole_or_not_at_all(run, tmp_path):
    picture = tmp_path / "psi.png"
    assert run(f"{RUIN} --plot", picture)[0] == 0
    before = picture.read_bytes()
    assert before.startswith(b"\x89PNG")
    assert run("ruin --claims Exponential(beta) --premium 1 --plot", picture)[0] == 2
    assert run(f"{RUIN} --plot", tmp_path / "missing" / "psi.png")[0] == 2
    assert picture.read_bytes() == before and list(tmp_path.iterdir()) == [picture]


@pytest.mark.parametrize(
    ("line", "shown"), [("--version", gs.__version__), ("ruin --help", "PhaseType(initial, generator)")]
)
def test_help_and_version(line, shown, capsys):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    assert stop.value.code == 0 and shown in capsys.readouterr().out


@pytest.mark.parametrize(
    ("points", "named"),
    [
        ("5,000", "5,000"),
        ("1,500", "1,500"),
        ("0,2,500", "2,500"),
        ("0:10,000:500", "10,000"),
        ("1,234.5", "1,234"),
        ("1,500, 2,500", "1,500"),
        ("0,50,100,50,150", "50,100"),
        ("1,00,000", "1,00"),
    ],
)
def test_a_comma_that_may_be_a_thousands_mark_is_named(run, points, named):
    status, out, err = run(f"{RUIN} --at", points)
    assert (status, out) == (2, "") and f"'{named}'" in err and "thousands" in err


@pytest.mark.parametrize("points", ["0,10,100", "0,50,100,150", "10, 100", "1000,200", "0.5,100", "1,0.25"])
def test_other_commas_part_points(run, points):
    assert json.loads(run(f"{RUIN} --format json --at", points)[1])["u"] == list(map(float, points.split(",")))


@pytest.mark.skipif(os.name != "posix", reason="modes and links are POSIX's")
def test_a_plot_keeps_the_mode_and_the_links_of_its_file(run, tmp_path):
    picture, link, twin, plain = (tmp_path / f"{name}.svg" for name in ("picture", "link", "twin", "plain"))
    link.symlink_to(picture.name)
    plain.touch()
    assert run(f"{RUIN} --plot", link)[0] == 0 and picture.stat().st_mode == plain.stat().st_mode
    for mode in (0o600, 0o666):
        picture.write_bytes(b"")
        picture.chmod(mode)
        assert run(f"{RUIN} --plot", link)[0] == 0
        assert link.is_symlink() and picture.stat().st_mode & 0o777 == mode and b"<svg" in picture.read_bytes()
    twin.hardlink_to(plain)
    assert run(f"{RUIN} --plot", twin)[0] == 0 and b"<svg" in plain.read_bytes()
    assert set(tmp_path.iterdir()) == {picture, link, twin, plain}


def test_a_western_code_page_keeps_its_letters(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert main(shlex.split("ruin --process GammaProcess(2,1) --loading 0.2 --steps")) == 0
    text = stream.buffer.getvalue().decode("cp1252")
    assert "Lévy" in text and "psi(u)" in text and "?" not in text and "\\" not in text


@pytest.mark.parametrize("line", [RUIN, "--help"])
@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL, errno.ENOSPC])
def test_a_closed_pipe_is_quiet_and_a_full_disk_is_named(capsys, monkeypatch, number, line):
    class Failing(io.StringIO):
        def flush(self):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(sys, "stdout", Failing())
    try:
        status = main(shlex.split(line))
    except SystemExit as stop:
        status = stop.code
    complaint = f"gsym: cannot write the output: {os.strerror(number)}\n"
    assert (status, capsys.readouterr().err) == ((2, complaint) if number == errno.ENOSPC else (0, ""))


INTERRUPTER = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(event, arguments):
    if event == "import" and arguments[0] == "{module}":
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:  # as a compiled library does
            raise ImportError from error
sys.addaudithook(interrupt)
"""


@pytest.mark.parametrize(("start", "module"), [("-m gsym", "sympy"), ("gsym", "numpy"), ("gsym", "matplotlib")])
def test_ctrl_c_during_an_import_is_quiet(tmp_path, start, module):
    (tmp_path / "sitecustomize.py").write_text(INTERRUPTER.format(module=module))
    (tmp_path / "gsym").write_text("import sys\nfrom gsym.cli.main import main\nsys.exit(main())\n")
    paths = os.pathsep.join([str(tmp_path), os.path.dirname(os.path.dirname(gs.__file__))])
    command = [sys.executable, *start.split(), *shlex.split(RUIN), "--plot", "psi.png"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")


def test_a_program_that_imports_gsym_keeps_its_handler():
    assert getattr(signal.getsignal(signal.SIGINT), "__module__", "") != "gsym.cli.interrupts"
