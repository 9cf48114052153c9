"""Kinds of PDF, as the guard of outputs knows them: by the creator that each file names."""

import re
from functools import partial
from pathlib import Path

from overread import __version__
from overread.formats.output import Kind


def creator_of(kind: Kind) -> str:
    return f"Overread {__version__}, {kind.title}"


def _is_our_pdf(title: str, path: Path) -> bool:
    """1.0.0 did not name the kind. A PDF that was signed or annotated since ends twice."""
    content = path.read_bytes()
    found = re.search(rb"/Creator \((.*?)\)\n", content[:4096], re.DOTALL)
    if not content.startswith(b"%PDF") or found is None or content.count(b"%%EOF") != 1:
        return False
    creator = found[1].decode("utf-16", "replace")
    return re.fullmatch(rf"Overread [^ ,]+(, {re.escape(title)})?", creator) is not None


def pdf_kind(title: str) -> Kind:
    return Kind(title, (".pdf",), partial(_is_our_pdf, title))
