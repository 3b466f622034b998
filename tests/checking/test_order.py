"""The parts of `checking` import each other in the one order that its docstring gives."""

import re
from pathlib import Path

import gsym.checking

ROOM = Path(gsym.checking.__file__).parent
ORDER = re.findall(r"\w+", gsym.checking.__doc__.partition(":")[2])


def test_each_part_imports_only_from_those_before_it():
    for path in set(ROOM.rglob("*.py")) - {ROOM / "__init__.py"}:
        part = path.relative_to(ROOM).with_suffix("").parts[0]
        used = set(re.findall(r"gsym\.checking(?:\.| import )(\w+)", path.read_text(encoding="utf-8")))
        assert used <= set(ORDER[: ORDER.index(part) + 1]), path
