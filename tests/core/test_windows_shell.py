"""What the shells of Windows leave to a command: wildcards, and pipes with few letters."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.study import Study
from overread_app.cli.main import COMMANDS, main
from overread_app.cli.passphrases import ask_passphrase
from overread_app.cli.wildcards import matches
from support.cli import run

FILES = ("B.ecg", "a.ecg", "a1.ecg", "a[1].ecg", "lab [2025]/c.ecg", "lab [2025]/day/d.ecg")


def write_ecg(name):
    ishne.write(Recording.from_array(np.zeros((2, 2500)), 500, ["I", "II"]), Path(name))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in FILES:
        write_ecg(name)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*.ecg", ["a.ecg", "a1.ecg", "a[1].ecg", "B.ecg"]),
        ("?.ecg", ["a.ecg", "B.ecg"]),
        ("a[1].ecg", ["a[1].ecg"]),
        ("a[0-9].ecg", ["a1.ecg"]),
        ("a[2].ecg", ["a[2].ecg"]),
        ("lab [2025]/*.ecg", ["lab [2025]/c.ecg"]),
        ("lab*/**/*.ecg", ["lab [2025]/c.ecg", "lab [2025]/day/d.ecg"]),
    ],
)
def test_a_pattern_gives_its_files_in_order(tmp_path, pattern, expected):
    assert [each.as_posix() for each in matches(Path(pattern))] == expected
    assert matches(tmp_path / pattern) == [tmp_path / each for each in expected]


def test_a_batch_goes_on_without_a_pattern_that_matches_nothing():
    result = run("measure", "?.ecg", "*.xml", "--csv", "out.csv")
    assert result.code == 1
    assert "overread: *.xml: matches no file. Check the folder and the pattern.\n" in result.err
    assert list(pd.read_csv("out.csv")["file"]) == ["a.ecg", "B.ecg"]


@pytest.mark.parametrize(
    "words",
    [
        *([name, "*.xml", "--out", "out"] for name in ("beats", "atrial", "holter", "stats")),
        *([name, "*.xml"] for name in ("info", "verify", "export")),
        ["merge", "a.ecg", "*.xml"],
        ["*.xml"],
    ],
)
def test_no_match_is_one_clear_line(words):
    result = run(*words)
    assert result.code == 1
    assert result.err == "overread: *.xml: matches no file. Check the folder and the pattern.\n"


def test_a_command_of_one_file_takes_one_match():
    assert json.loads(run("info", "B*", "--json").out)["n_samples"] == 2500
    result = run("info", "?.ecg")
    assert result.code == 1 and "matches a.ecg and B.ecg, but this command takes one" in result.err


def test_outputs_and_options_are_never_expanded():
    assert run("convert", "B*", "c1.csv").code == run("measure", "B*", "--csv", "t1.csv").code == 0
    assert run("convert", "B*", "c[1].csv").code == 0
    assert run("measure", "B*", "--csv", "t[1].csv").code == 0
    assert Path("c[1].csv").exists() and Path("t[1].csv").exists()


def piped(monkeypatch, encoding, *words):
    streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "stdout", streams[0])
        patch.setattr(sys, "stderr", streams[1])
        main(words)
    return stop.value.code, *(each.buffer.getvalue().decode(encoding).strip() for each in streams)


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", r"\u0141ód\u017a"), ("cp1250", "Łódź"), ("utf-8", "Łódź")]
)
def test_a_polish_path_is_shown_in_any_code_page(monkeypatch, encoding, shown):
    Study(Path("Łódź.h5"), create=True).close()
    assert piped(monkeypatch, encoding, "verify", "Łódź.h5") == (0, f"{shown}.h5: whole", "")
    code, _, err = piped(monkeypatch, encoding, "verify", "Łódź")
    assert code == 1 and f"{shown}: there is no such project" in err


def test_json_stays_exact(monkeypatch):
    write_ecg("Łódź.ecg")
    Path("Łódź.atr").touch()
    _, out, _ = piped(monkeypatch, "cp1252", "info", "Łódź.ecg", "--json")
    assert json.loads(out)["annotations"] == ["Łódź.atr"]


def test_help_prints_in_a_code_page_with_no_greek_and_no_micro(monkeypatch):
    for name in COMMANDS:
        code, out, _ = piped(monkeypatch, "cp866", name, "--help")
        assert code == 0 and out.startswith("Usage:") and "\\u" not in out, name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1250"])
def test_a_piped_passphrase_is_the_one_that_would_be_typed(monkeypatch, encoding):
    line = io.BytesIO("zażółć gęślą\r\n".encode(encoding))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(line, "cp1250"))
    assert ask_passphrase("Passphrase", Path("a.key")) == "zażółć gęślą"
