"""The manual's links, settings and examples are those of the product."""

import re
import shlex

import pytest

from overread.ecg.settings import to_plain
from overread.study.protocol import Protocol, read_protocol
from releases.promises import commands
from support.data import ROOT

PAGES = {page: page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@each_page
def test_examples_use_real_flags_and_settings(page, tmp_path):
    known = commands()
    for line in re.findall(r"^    overread (.+)", PAGES[page], re.MULTILINE):
        command, *words = shlex.split(line, comments=True)
        assert set(re.findall(r"--[a-z-]+", " ".join(words))) <= set(known[command]), line
    for text in re.findall(r"```toml\n(.+?)```", PAGES[page], re.DOTALL):
        (tmp_path / "protocol.toml").write_text(text, "utf-8")
        assert read_protocol(tmp_path / "protocol.toml") != Protocol()


def test_every_command_and_protocol_key_is_described():
    text = "\n".join(PAGES.values())
    sections = [own for own in to_plain(Protocol()).values() if isinstance(own, dict)]
    keys = [key for own in sections for key in own]
    assert [key for key in keys if not re.search(rf"`{key}`|\b{key} =|\.{key}\]", text)] == []
    listed = PAGES[ROOT / "docs" / "commands.md"]
    assert [name for name in commands() if f"`{name} " not in listed] == ["window"]
