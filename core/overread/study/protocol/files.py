"""The protocol as a file: TOML, or a table of settings and values."""

import logging
import re
import tomllib
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

import tomli_w

from overread.ecg.errors import SettingsError
from overread.ecg.settings import Setting, from_plain, settings_of, to_plain
from overread.extract.settings import with_implied_rule
from overread.formats.output import Kind, head_of, replacing
from overread.formats.table_reader import clean, column_key, read_table
from overread.formats.text import assumption, read_text
from overread.quality.rules import PRESETS
from overread.quality.settings import QualitySettings
from overread.study.protocol.settings import Protocol, first_defaults

_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls")
_STRAIGHT_QUOTES = str.maketrans("“”„\u2018’\u00a0", '"""\'\' ')
_PRESET = "preset"
_LARGEST_BYTES = 1 << 20
_EMPTY = "It holds no settings, so each takes its default."
_ANSWERS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_protocol(path: Path, defaults: Protocol | None = None, needs: str = "") -> Protocol:
    """What the file leaves out comes from `defaults`: for a study, give its `defaults_of`.

    `needs` is a section that the file must have. Raises SettingsError.
    """
    try:
        plain = _from_table(path) if path.suffix.lower() in _TABLE_ENDINGS else _from_toml(path)
        plain = _with_preset(_tidied(Protocol, plain))
        if isinstance(extraction := plain.get("extraction"), dict):
            plain["extraction"] = with_implied_rule(extraction)
        if needs and needs not in plain:
            raise SettingsError(f"has no [{needs}] section", remedy="Choose another file.")
        if not plain:
            logging.getLogger("overread").warning("%s: warning: %s", path, _EMPTY)
        return from_plain(Protocol, _filled(plain, defaults) if defaults else plain)
    except SettingsError as error:
        raise SettingsError(error.cause, path, error.remedy) from None


def _with_preset(plain: dict[str, Any]) -> dict[str, Any]:
    """`preset` in [quality] stands for its rules. Any rules in the file follow them."""
    quality = plain.get("quality")
    if not isinstance(quality, dict) or not (
        keys := [key for key in quality if column_key(key) == _PRESET]
    ):
        return plain
    name, own = clean(str(quality.pop(keys[0]))), quality.get("rules", [])
    if name.lower() not in PRESETS:
        raise SettingsError(f"quality.{_PRESET}: '{name}' is not one of {', '.join(PRESETS)}")
    preset = [to_plain(rule) for rule in PRESETS[name.lower()]]
    quality["rules"] = [*preset, *(own if isinstance(own, list) else [own])]
    return plain


def _filled(plain: Mapping[str, Any], defaults: Protocol) -> dict[str, Any]:
    filled = to_plain(defaults)
    for key, value in plain.items():
        both_sections = isinstance(value, Mapping) and isinstance(filled.get(key), Mapping)
        filled[key] = {**filled[key], **value} if both_sections else value
    return filled


def _sections_written(path: Path) -> set[str]:
    """Those of a file that is just as Overread writes one. A typed one has none."""
    try:
        text = head_of(path, _LARGEST_BYTES).decode("utf-8").replace("\r\n", "\n")
        plain = tomllib.loads(text)
        whole = to_plain(from_plain(Protocol, plain))
    except (ValueError, RecursionError, SettingsError):
        return set()
    # A person types far fewer keys than even the first release writes.
    first = first_defaults()
    typed = any(
        2 * len(keys) <= len(first.get(name, whole[name]))
        for name, keys in plain.items()
        if isinstance(keys, dict)
    )
    return set() if typed or tomli_w.dumps(plain) != text else set(plain)


_PROTOCOL = Kind(
    "saved protocol", (".toml", ".txt"), lambda path: {"title", "trial"} <= _sections_written(path)
)
_RULES = Kind(
    "file of quality rules", (".toml", ".txt"), lambda path: _sections_written(path) == {"quality"}
)


def write_protocol(protocol: Protocol, path: Path) -> None:
    """As TOML, with every key."""
    with replacing(path, _PROTOCOL) as draft:
        draft.write_text(tomli_w.dumps(to_plain(protocol)), "utf-8")


def write_rules(quality: QualitySettings, path: Path) -> None:
    """As a protocol with no other section."""
    with replacing(path, _RULES) as draft:
        draft.write_text(tomli_w.dumps({"quality": to_plain(quality)}), "utf-8")


def read_rules(path: Path, defaults: Protocol | None = None) -> QualitySettings:
    """The [quality] section of a rules file or of a whole protocol."""
    return read_protocol(path, defaults, "quality").quality


def _from_toml(path: Path) -> dict[str, Any]:
    text, code_page = read_text(path)
    if code_page:
        logging.getLogger("overread").warning("%s: warning: %s", path, assumption(code_page))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        try:
            return tomllib.loads("\n".join(map(_mended, text.split("\n"))))
        except (ValueError, RecursionError) as error:
            raise SettingsError(
                f"cannot be read as TOML: {error}", remedy="Mend that line, or use the Study tab."
            ) from None


def _mended(line: str) -> str:
    """As people type: curly quotes, spaces in keys, and `window = 5m` without quotes."""
    if _is_toml(line):
        return line
    line = clean(line).translate(_STRAIGHT_QUOTES)
    if line.startswith("```"):  # Copied along with an example.
        return ""
    if heading := re.fullmatch(r"\[([\w ]+)\]", line):
        return f"[{column_key(heading[1])}]"
    if not (pair := re.fullmatch(r"([\w ().%-]+?)\s*=\s*(.+?)(\s+#.*)?", line)):
        return line
    key, value = pair[1] if _is_toml(f"{pair[1]} = 0") else f'"{pair[1]}"', pair[2]
    if _is_toml(f"a = {value}") or re.search("[\"'{]|^\\[[^]]*$", value):
        return f"{key} = {value}"
    return f"{key} = '{value.strip('[]')}'"


def _is_toml(line: str) -> bool:
    try:
        tomllib.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def _from_table(path: Path) -> dict[str, Any]:
    """Columns `setting` and `value`, and perhaps `section`. Further cells continue a list."""
    plain: dict[str, Any] = {}
    for row in read_table(path, ["setting", "value"], ["section"]).to_dict("records"):
        *named, key = f"{row.get('section', '')}.{row['setting']}".strip(".").split(".")
        owners = [each.key for each in settings_of(Protocol) if _find(each.type, key)]
        owners += ["quality"] if column_key(key) == _PRESET else []
        section = column_key(named[0]) if named else owners[0] if len(owners) == 1 else ""
        more = [text for name, text in row.items() if name.startswith("column_") and text]
        table = plain.setdefault(section, {}) if section else plain
        if key in table or not isinstance(table, dict):
            raise SettingsError(f"gives '{key}' twice", remedy="Keep one of the rows.")
        if row["value"]:
            table[key] = [row["value"], *more] if more else row["value"]
    return plain


def _find(kind: Any, typed: str) -> Setting | None:
    """By its key or its title, in any letter case and spacing."""
    wanted = column_key(typed).replace("_", "")
    declared = settings_of(kind) if isinstance(kind, type) and is_dataclass(kind) else []
    named = [(each.key, each) for each in declared] + [(e.about.title, e) for e in declared]
    return next((e for name, e in named if column_key(name).replace("_", "") == wanted), None)


def _without_unit(setting: Setting, value: Any) -> Any:
    """`qtcf_ms = "500 ms"` repeats the unit that its key names."""
    unit = setting.key.rpartition("_")[2]
    is_typed = isinstance(value, str) and unit in ("ms", "bpm")
    return re.sub(rf"(?i)(?<=\d)\s*{unit}$", "", value) if is_typed else value


def _tidied(kind: Any, value: Any) -> Any:
    """In the keys and types that `from_plain` takes. It refuses what is left as it was."""
    if get_origin(kind) is tuple:
        if isinstance(value, str):
            items = value.split(";") if ";" in value else re.split(r"(?<!\d),|,(?!\d)", value)
            value = [item.strip() for item in items if item.strip()]
        return [_tidied(get_args(kind)[0], v) for v in value] if isinstance(value, list) else value
    if isinstance(value, Mapping):
        tidy = {}
        for typed, inner in value.items():
            known = _find(kind, typed)
            if (key := known.key if known else typed) in tidy:
                raise SettingsError(f"gives '{key}' twice", remedy="Keep one of them.")
            tidy[key] = _tidied(known.type, _without_unit(known, inner)) if known else inner
        return tidy
    if kind is str and isinstance(value, str):
        return clean(value)
    if kind is bool:
        return _ANSWERS.get(str(value).lower(), value)
    if kind in (int, float) and isinstance(value, str) and not re.search(r"[1-9],\d{3}$", value):
        return value.replace(",", ".")
    return value
