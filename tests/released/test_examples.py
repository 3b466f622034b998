"""The examples of the manual and the notebooks of release 0.1.0 still run. What they print is free to change.

The files in `examples/` are never edited, unless CHANGELOG.md tells users to make the same edit. Each cell starts
with `# %%`, and with `# %% raises NAME` if the manual shows an error.
"""

import re
import shlex
import sys
from contextlib import nullcontext
from pathlib import Path
from types import ModuleType

import matplotlib.pyplot as plt
import pytest

import gsym as gs
from gsym.cli.main import main

HERE = Path(__file__).parent


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("path", sorted((HERE / "examples").glob("*.txt")), ids=lambda path: path.stem)
def test_a_released_example_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = ModuleType("released_example")
    monkeypatch.setitem(sys.modules, program.__name__, program)
    program.gs = gs
    _, *parts = re.split(r"^# %%(?: raises (\w+))?\n", path.read_text(encoding="utf-8"), flags=re.M)
    assert parts
    for error, cell in zip(parts[::2], parts[1::2], strict=True):
        with pytest.raises(getattr(gs, error)) if error else nullcontext():
            exec(compile(cell, path.name, "exec"), vars(program))
        plt.close("all")


@pytest.mark.parametrize("command", (HERE / "commands.txt").read_text(encoding="utf-8").splitlines())
def test_a_released_command_runs(command, capsys):
    assert main(shlex.split(command)) == 0
    assert capsys.readouterr().out
