"""What is remembered for this user between runs, apart from any project."""

import os
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, QStandardPaths

_RECENT_KEPT = 8


def user_folder() -> Path:
    """For preferences and the log. OVERREAD_HOME overrides it."""
    config = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericConfigLocation)
    return Path(os.environ.get("OVERREAD_HOME") or Path(config) / "Overread")


def _store() -> QSettings:
    return QSettings(str(user_folder() / "preferences.ini"), QSettings.Format.IniFormat)


def recall(key: str, default: Any = None) -> Any:
    """Numbers and booleans come back as text."""
    return _store().value(key, default)


def remember(key: str, value: Any) -> None:
    _store().setValue(key, value)


def recent_projects() -> list[Path]:
    return [Path(line) for line in str(recall("recent", "")).splitlines() if Path(line).is_file()]


def add_recent(project: Path) -> None:
    projects = list(dict.fromkeys([project, *recent_projects()]))[:_RECENT_KEPT]
    remember("recent", "\n".join(map(str, projects)))
