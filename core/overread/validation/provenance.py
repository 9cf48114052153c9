"""What made a report's figures: the release, its methods and weights, and the system."""

import hashlib
import platform
from datetime import UTC, datetime
from importlib import import_module
from importlib.resources import files

from overread.ecg.version import __version__
from overread.study.amendments import all_methods

_LIBRARIES = ("numpy", "scipy", "pandas")


def release() -> dict[str, str]:
    """With the time, the system and the libraries that calculate."""
    return {
        "Overread": __version__,
        "Made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        "System": f"{platform.system()} {platform.release()} on {platform.machine()}",
        "Python": platform.python_version(),
        **{name: import_module(name).__version__ for name in _LIBRARIES},
    }


def methods() -> dict[str, str]:
    """Each one's version, as a study records it."""
    return {each.title: str(each.available) for each in all_methods()}


def weights() -> dict[str, str]:
    """The SHA-256 of each file."""
    found = [each for each in files("overread_resources").iterdir() if each.name.endswith(".npz")]
    return dict(
        sorted((each.name, hashlib.sha256(each.read_bytes()).hexdigest()) for each in found)
    )
