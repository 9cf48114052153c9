"""Read a PDF back with another program."""

import shutil
import subprocess
from pathlib import Path

import pytest


def pdf_text(path: Path) -> str:
    """Its words, line by line as they lie on the page, parted by single spaces."""
    if shutil.which("pdftotext") is None:
        pytest.skip("needs pdftotext, from poppler")
    done = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
    return " ".join(done.stdout.decode().replace("ﬁ", "fi").replace("ﬂ", "fl").split())
