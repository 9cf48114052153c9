"""The product imports what an install brings, and an install brings nothing else.

The tests' own environment holds more, so no other test would notice.
"""

import ast
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
MODULES = {"PySide6-Essentials": {"PySide6", "shiboken6"}, "tomli-w": {"tomli_w"}, "tzdata": set()}
"""Where they are not the package's name. `zoneinfo` reads tzdata."""


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_the_product_imports_exactly_its_declared_dependencies():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    names = [re.match(r"[\w.-]+", each)[0] for each in settings["project"]["dependencies"]]
    declared = {module for name in names for module in MODULES.get(name, {name})}
    wheel = settings["tool"]["hatch"]["build"]["targets"]["wheel"]
    packages = [ROOT / each for each in wheel["packages"]]
    files = (file for package in packages for file in package.rglob("*.py"))
    imported = {module for file in files for module in imported_by(file)}
    assert imported - sys.stdlib_module_names - {each.name for each in packages} == declared
