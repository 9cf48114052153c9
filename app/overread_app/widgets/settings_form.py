"""A form for any settings class, made from its declarations."""

from collections.abc import Collection
from dataclasses import is_dataclass, replace
from functools import partial
from typing import Any, get_args, get_origin

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from overread.ecg.errors import SettingsError
from overread.ecg.settings import Setting, checked, settings_of, to_plain
from overread_app.widgets.controls import choice, label, plain_tip, row
from overread_app.widgets.field import Field

_EXPLAINED_WIDTH = 240


class SettingsForm(QWidget):
    """Nested settings, and lists of them, need an editor of their own and are left out."""

    changed = Signal(object)
    """The whole settings, after each valid edit by the user."""
    refused = Signal()

    def __init__(
        self, settings: Any, leave_out: Collection[str] = (), *, explained: bool = False
    ) -> None:
        """`explained` shows each setting's help beside it, where there is room."""
        super().__init__()
        self.settings = settings
        self.fields: dict[str, QWidget] = {}
        self._refused: dict[str, str] = {}
        """By field: what is wrong with its text, which stays until it is mended or reverted."""
        self._problem = label("", "error", wrap=True)
        self._form = form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for each in settings_of(type(settings)):
            nested = any(is_dataclass(kind) for kind in (each.type, *get_args(each.type)))
            if not nested and each.name not in leave_out:
                self.fields[each.name] = field = self._field(each)
                field.setToolTip(plain_tip(each.about.help))
                if explained:
                    field.setFixedWidth(_EXPLAINED_WIDTH)
                    help = label(each.about.help, "faint", wrap=True)
                    form.addRow(label(each.about.title), row(field, (help, 1)))
                else:
                    form.addRow(label(each.about.title), field)
        form.addRow(self._problem)
        self.show_settings(settings)

    def _field(self, each: Setting) -> QWidget:
        if each.type is bool:
            box = QCheckBox()
            box.clicked.connect(lambda: self._take(each, box.isChecked()))
            return box
        if each.about.choices and each.type is str:
            return choice(each.about.choices, "", partial(self._take, each))
        line = Field()
        line.editingFinished.connect(lambda: self._take(each, line.text().strip()))
        return line

    def show_settings(self, settings: Any) -> None:
        """Text that is being typed, or was refused, stays."""
        self.settings, plain = settings, to_plain(settings)
        for each in settings_of(type(settings)):
            field, value = self.fields.get(each.name), plain[each.key]
            typing = isinstance(field, QLineEdit) and field.hasFocus() and field.isModified()
            if typing or (each.name in self._refused and isinstance(field, QLineEdit)):
                continue
            if isinstance(field, QCheckBox):
                field.setChecked(value)
            elif isinstance(field, QComboBox):
                field.setCurrentText(value)
            elif isinstance(field, QLineEdit):
                items = value if isinstance(value, list) else [value]
                field.setText(
                    ", ".join(f"{v:.10g}" if isinstance(v, float) else str(v) for v in items)
                )
                field.setCursorPosition(0)
        self._show_problem()

    def revert(self, settings: Any) -> None:
        """Show these, in place of any text that was refused."""
        self._refused.clear()
        self.show_settings(settings)

    def unsaved(self) -> str:
        return next((f"A setting that was refused. {each}" for each in self._refused.values()), "")

    def _show_problem(self) -> None:
        for name, problem in list(self._refused.items())[-1:]:
            self._problem.setText(problem)
            self._form.takeRow(self._problem)
            self._form.insertRow(list(self.fields).index(name) + 1, self._problem)
        self._problem.setVisible(bool(self._refused))

    @property
    def is_valid(self) -> bool:
        """False while a field holds text that was refused."""
        return not self._refused

    def _take(self, each: Setting, typed: Any) -> None:
        self._refused.pop(each.name, None)
        if isinstance(field := self.fields[each.name], QLineEdit):
            field.setModified(False)
        if get_origin(each.type) is tuple:
            separator = ";" if ";" in typed else ","
            typed = [item.strip() for item in typed.split(separator) if item.strip()]
        elif each.type is float:
            typed = typed.replace(",", ".")
        try:
            settings = replace(self.settings, **{each.name: checked(each, typed, each.about.title)})
        except SettingsError as error:
            self._refused[each.name] = str(error)
            self.show_settings(self.settings)
            self.refused.emit()
            return
        differs = settings != self.settings
        self.show_settings(settings)
        if differs:
            self.changed.emit(settings)
