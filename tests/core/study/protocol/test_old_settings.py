"""A later release's settings and defaults change no study that is under way."""

import json
from dataclasses import dataclass, is_dataclass
from importlib.resources import files
from typing import get_args

from overread.ecg.settings import as_formerly, from_plain, setting, settings_of, to_plain
from overread.extract.settings import ExtractionSettings
from overread.study.protocol import Protocol, read_protocol
from overread.study.protocol.settings import FIRST_DEFAULTS
from support.cli import run


@dataclass(frozen=True)
class Then:
    window_s: float = setting(300.0, "Window", "")


@dataclass(frozen=True)
class Later(Then):
    ranking: str = setting("expected error", "Ranking", "", formerly="noise")


def test_a_setting_that_a_project_lacks_takes_the_old_behaviour_and_keeps_its_digest():
    stored = to_plain(Then())
    opened = from_plain(Later, as_formerly(Later, stored))
    assert (opened.ranking, Later().ranking) == ("noise", "expected error")
    assert to_plain(opened, brief=True) == stored != to_plain(Later(), brief=True)


def undeclared(kind, then):
    for each in settings_of(kind):
        inner = (get_args(each.type) or (each.type,))[0]
        if each.key not in then and each.about.formerly is None and not is_dataclass(each.type):
            yield each.key
        elif is_dataclass(each.type):
            yield from undeclared(inner, then.get(each.key, {}))


def test_each_setting_that_1_0_0_lacked_says_how_it_behaved():
    then = json.loads((files("overread_resources") / FIRST_DEFAULTS).read_text("utf-8"))
    assert list(undeclared(Protocol, then)) == []
    assert list(undeclared(Later, {})) == ["window"]


def test_an_unchanged_protocol_file_amends_nothing_once_a_default_has_changed(project, monkeypatch):
    defaults = list(ExtractionSettings.__init__.__defaults__)
    defaults[[each.name for each in settings_of(ExtractionSettings)].index("duration_s")] = 14.0
    monkeypatch.setattr(ExtractionSettings.__init__, "__defaults__", tuple(defaults))
    protocol, before = project.with_name("protocol.toml"), project.read_bytes()
    assert read_protocol(protocol).extraction.duration_s == 14
    words = ("--project", project, "--protocol", protocol)
    assert run("run", project.with_name("manifest.csv"), *words).code == 0
    assert project.read_bytes() == before
