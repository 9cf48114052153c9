"""What the study layer shows to the rest."""

import ast
import importlib
import inspect
import pkgutil

import overread.study
from overread.study.reading import EcgRow, ecg_table
from overread.study.recordings import RecordingRow, recording_table
from support.data import ROOT


def test_the_studys_packages_use_each_other_only_through_their_doors():
    home, inside = ROOT / "core/overread/study", []
    for path in home.rglob("*.py"):
        own = path.relative_to(home).parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            parts = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            if parts[:2] == ["overread", "study"] and len(parts) > 3:
                inside.append((own, parts[2]))
    assert inside and [pair for pair in inside if pair[0] != pair[1]] == []


def test_each_function_at_a_door_says_what_it_does():
    packages = [each.name for each in pkgutil.iter_modules(overread.study.__path__) if each.ispkg]
    doors = [overread.study, *(importlib.import_module(f"overread.study.{n}") for n in packages)]
    offered = [getattr(door, name) for door in doors for name in door.__all__]
    functions = [each for each in offered if inspect.isfunction(each)]
    assert functions and [each.__name__ for each in functions if not each.__doc__] == []


def test_the_tables_have_the_columns_of_their_typed_rows(study):
    for row, table in ((EcgRow, ecg_table(study)), (RecordingRow, recording_table(study))):
        for name, kind in row.__annotations__.items():
            assert (table[name].dtype.kind in "if") == (kind is float), name
