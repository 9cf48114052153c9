"""Read a PDF back with another program."""

import shutil
import subprocess
from pathlib import Path

import pytest

_LIGATURES = str.maketrans({"ﬁ": "fi", "ﬂ": "fl", "ﬀ": "ff", "ﬃ": "ffi"})


def pdf_pages(path: Path, *, lines: bool = False) -> list[str]:
    """Each page's words, line by line as they lie on it; without `lines`, parted by one space."""
    if shutil.which("pdftotext") is None:
        pytest.skip("needs pdftotext, from poppler")
    command = ["pdftotext", "-layout", "-eol", "unix", path, "-"]
    done = subprocess.run(command, capture_output=True, check=True)
    pages = done.stdout.decode().translate(_LIGATURES).split("\f")[:-1]
    return pages if lines else [" ".join(page.split()) for page in pages]


def pdf_text(path: Path) -> str:
    return " ".join(pdf_pages(path))
