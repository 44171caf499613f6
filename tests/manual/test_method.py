"""The equations of the method's page are numbered in order, and name functions that exist."""

import pkgutil
import re
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs/method.md").read_text("utf-8")
EQUATIONS = re.findall(r"```math\n(.*?)\n```\n\n(.*?)\n\n", PAGE, re.DOTALL)


def test_equations_are_numbered_in_order():
    numbers = [int(re.search(r"\\tag\{(\d+)\}$", formula)[1]) for formula, _ in EQUATIONS]
    assert numbers == list(range(1, PAGE.count("```math") + 1))


def test_each_equation_says_whose_it_is_and_names_its_function():
    for formula, source in EQUATIONS:
        names = re.findall(r"`(\w+(?:\.\w+)+)`", source)
        assert names and re.search("paper's|Ours", source), formula
        assert all(callable(pkgutil.resolve_name(f"addmalts.{name}")) for name in names)
