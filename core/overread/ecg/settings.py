"""Settings are frozen dataclasses. Each field is declared once, with `setting`, and that gives its
protocol key, its check, its form field and its tooltip."""

import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from overread.ecg.errors import SettingsError
from overread.ecg.times import format_duration, parse_duration

T = TypeVar("T")
TIME_POINTS, LEADS, LEADS_IN_ORDER = "time points", "leads", "leads in order"


@dataclass(frozen=True)
class About:
    """What is known of a setting besides its value."""

    title: str
    help: str
    low: float = -math.inf
    high: float = math.inf
    choices: Sequence[str] = ()
    check: Callable[[str], object] | None = None
    """Raises SettingsError for a bad text, or a bad item of a list of texts."""
    formerly: Any = None
    """Of a setting that release 1.0.0 lacked: the value that behaves as before it existed."""
    common: bool = False
    """Whether most studies set it. A form shows these first and folds the rest."""
    used: Callable[[Any], bool] | None = None
    """Whether it has any effect, given its whole section. A form hides it while it has none."""
    holds: str = ""
    """TIME_POINTS, LEADS or LEADS_IN_ORDER, for texts that a form lets people pick."""


@dataclass(frozen=True)
class Setting:
    name: str
    type: Any
    about: About

    @property
    def is_duration(self) -> bool:
        """A field `window_s` holds seconds, and is typed as `window = "5m"`."""
        return self.name.endswith("_s")

    @property
    def key(self) -> str:
        return self.name.removesuffix("_s")


_DECLARED: dict[type, tuple[Setting, ...]] = {}


def setting(default: T, title: str, help: str, **about: Any) -> T:
    """A field of type bool, int, float, str, a settings class, or a tuple of one of these."""
    return field(default=default, metadata={"about": About(title, help, **about)})


def settings_of(kind: type) -> tuple[Setting, ...]:
    # Reading type hints is slow, and a form asks at every change.
    if kind not in _DECLARED:
        hints = get_type_hints(kind)
        _DECLARED[kind] = tuple(
            Setting(each.name, hints[each.name], each.metadata["about"]) for each in fields(kind)
        )
    return _DECLARED[kind]


def from_plain(kind: type[T], plain: Any, where: str = "") -> T:
    """Checked settings from what TOML or JSON gives. Keys left out take their defaults."""
    if not isinstance(plain, Mapping):
        raise SettingsError(f"{where.rstrip('.') or 'the protocol'} must be a table of settings")
    known = {each.key: each for each in settings_of(kind)}
    values = {}
    for key, value in plain.items():
        if key not in known:
            raise SettingsError(f"unknown key '{where}{key}'", remedy=_nearest(key, kind))
        values[known[key].name] = checked(known[key], value, f"{where}{key}")
    return kind(**values)


def as_formerly(kind: type, plain: Mapping[str, Any]) -> dict[str, Any]:
    """Stored settings, in which each key that they lack behaves as it did before it existed."""
    filled = dict(plain)
    for each in settings_of(kind):
        inner: Any = (get_args(each.type) or (each.type,))[0]
        if each.key not in plain and each.about.formerly is not None:
            filled[each.key] = _plain(each, each.about.formerly, brief=False)
        elif is_dataclass(each.type):
            filled[each.key] = as_formerly(inner, plain.get(each.key, {}))
        elif isinstance(inner, type) and is_dataclass(inner) and each.key in plain:
            filled[each.key] = [as_formerly(inner, item) for item in plain[each.key]]
    return filled


def to_plain(settings: Any, *, brief: bool = False) -> dict[str, Any]:
    """The inverse of `from_plain`.

    `brief` leaves out each setting that behaves as formerly. That is for digests: a release that
    adds a setting must not make an old project's results stale.
    """
    values = ((each, getattr(settings, each.name)) for each in settings_of(type(settings)))
    return {
        each.key: _plain(each, value, brief=brief)
        for each, value in values
        if not (brief and value == each.about.formerly)
    }


def _plain(each: Setting, value: Any, *, brief: bool) -> Any:
    if is_dataclass(value):
        return to_plain(value, brief=brief)
    if isinstance(value, tuple):
        return [_plain(each, item, brief=brief) for item in value]
    return format_duration(value) if each.is_duration else value


def checked(each: Setting, value: Any, where: str) -> Any:
    """One value, in the type that its field holds."""
    if get_origin(each.type) is tuple:
        item = Setting(each.name, get_args(each.type)[0], each.about)
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(checked(item, one, where) for one in items)
    if isinstance(each.type, type) and is_dataclass(each.type):
        return from_plain(each.type, value, f"{where}.")
    try:
        return _scalar(each, value)
    except SettingsError as error:
        raise SettingsError(f"{where}: {error.cause}", remedy=error.remedy) from None


def _scalar(each: Setting, value: Any) -> Any:
    about = each.about
    if each.type is bool:
        if not isinstance(value, bool):
            raise SettingsError(f"{value!r} is neither true nor false")
        return value
    if each.type is str:
        text = str(value)
        if about.check:
            about.check(text)
        by_spelling = {choice.lower(): choice for choice in about.choices}
        if about.choices and text.lower() not in by_spelling:
            raise SettingsError(f"'{text}' is not one of {', '.join(about.choices)}")
        return by_spelling.get(text.lower(), text)
    text = str(value).removesuffix("%") if each.name.endswith("_percent") else str(value)
    try:
        number = parse_duration(text) if each.is_duration else float(text)
    except ValueError:
        raise SettingsError(f"{value!r} is not a number") from None
    if not about.low <= number <= about.high:
        unit = " s" if each.is_duration else ""
        raise SettingsError(f"{value} is outside {about.low:g} to {about.high:g}{unit}")
    if each.type is int and not number.is_integer():
        raise SettingsError(f"{value} is not a whole number")
    return each.type(number)


def _nearest(key: str, kind: type) -> str:
    own = settings_of(kind)
    # A key written without its section's heading is the commonest slip.
    names = {
        inner.key: f"{each.key}.{inner.key}"
        for each in own
        if isinstance(each.type, type) and is_dataclass(each.type)
        for inner in settings_of(each.type)
    } | {each.key: each.key for each in own}
    (nearest,) = difflib.get_close_matches(key.lower(), names, n=1, cutoff=0)
    return f"Did you mean '{names[nearest]}'?"
