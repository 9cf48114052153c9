"""A form for any settings class, made from its declarations."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, is_dataclass, replace
from functools import partial
from typing import Any, get_args, get_origin

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLabel, QToolButton, QWidget

from overread.ecg.errors import SettingsError
from overread.ecg.leads import STANDARD
from overread.ecg.settings import (
    LEADS,
    LEADS_IN_ORDER,
    TIME_POINTS,
    Setting,
    checked,
    settings_of,
    to_plain,
)
from overread_app.widgets.controls import choice, label, panel, row, tipped
from overread_app.widgets.field import Field
from overread_app.widgets.name_choice import NameChoice
from overread_app.widgets.picker import ListDialog, Picker
from overread_app.widgets.tick_list import NOT_RECORDED, LeadChoice, TickList, lacking
from overread_app.widgets.time_point_list import TimePointList

_EXPLAINED_PX = 260
_LEAST_PX, _OWN_LINE_PX = 60, 190
"""A field asks for room for its value, up to what a side panel can give it on a line of its own."""
_OF_LEADS = (LEADS, LEADS_IN_ORDER)
_EMPTY_MEANS = {TIME_POINTS: "one an hour", LEADS: "all leads"}
_MORE = "Settings that most studies leave as they are. One that has no effect is not shown."


@dataclass(frozen=True)
class _Row:
    setting: Setting
    field: QWidget
    cell: QWidget
    """The field, or what holds it and its help."""
    whole: QLabel
    """Repeats a text that is too long for its field."""
    problem: QLabel
    folded: bool


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if not isinstance(value, list):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    items = [_as_text(item) for item in value]
    # The semicolon keeps a name such as "Drug, 10 mg" in one piece when it is read back.
    return "; ".join(items) + ";" if any("," in item for item in items) else ", ".join(items)


class SettingsForm(QWidget):
    """Common settings come first, the rest are folded, and those without effect are hidden.

    Nested settings, and lists of them, need an editor of their own and are left out.
    """

    changed = Signal(object)
    """The whole settings, after each valid edit by the user."""
    refused = Signal()

    def __init__(
        self,
        settings: Any,
        leave_out: Collection[str] = (),
        *,
        explained: bool = False,
        names: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        """`explained` shows each setting's help beside it, where there is room.

        A setting in `names` is never folded, and is picked from those names, each with its text.
        """
        super().__init__()
        self._names = names or {}
        self.settings, self._explained = settings, explained
        self._defaults = to_plain(type(settings)())
        self._leads: tuple[str, ...] = ()
        self._refused: dict[str, str] = {}
        """By field: what is wrong with its text, which stays until it is mended or reverted."""
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        if not explained:
            self._form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        own = [
            each
            for each in settings_of(type(settings))
            if each.name not in leave_out
            and not any(is_dataclass(kind) for kind in (each.type, *get_args(each.type)))
        ]
        common = [each for each in own if each.about.common or each.name in self._names]
        rest = [each for each in own if each not in common]
        if not common or len(rest) == 1:  # A fold would save no line.
            common, rest = common + rest, []
        self._rows = [self._add_row(each, folded=False) for each in common]
        self.more = tipped(QToolButton(autoRaise=True), _MORE)
        self.more.setCheckable(True)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more.toggled.connect(self._fold)
        self.differences = label("", "warning", wrap=True)
        self._form.addRow(self.more)
        self._form.addRow(self.differences)
        self._rows += [self._add_row(each, folded=True) for each in rest]
        self.fields: dict[str, QWidget] = {each.setting.name: each.field for each in self._rows}
        self.show_settings(settings)

    def _add_row(self, each: Setting, *, folded: bool) -> _Row:
        cell = field = tipped(self._field(each), each.about.help)
        field.setAccessibleName(each.about.title)
        if self._explained:
            field.setFixedWidth(_EXPLAINED_PX)
            cell = panel(line := row(field, (label(each.about.help, "faint", wrap=True), 1)))
            line.setAlignment(field, Qt.AlignmentFlag.AlignTop)
        whole, problem = label("", "faint", wrap=True), label("", "error", wrap=True)
        self._form.addRow(tipped(label(each.about.title), each.about.help), cell)
        for note in (whole, problem):
            note.setMinimumWidth(1)
            self._form.addRow(note)
        return _Row(each, field, cell, whole, problem, folded)

    def _field(self, each: Setting) -> QWidget:
        about, take = each.about, partial(self._take, each)
        if each.type is bool:
            box = QCheckBox()
            box.clicked.connect(lambda: take(box.isChecked()))
            return box
        if each.type is str and about.choices:
            return choice(about.choices, "", take)
        if each.type is str and each.name in self._names:
            name = NameChoice(self._names[each.name])
            name.picked.connect(take)
            return name
        if each.type is str and about.holds in _OF_LEADS:
            lead = LeadChoice("" if self._defaults[each.key] else _EMPTY_MEANS[LEADS])
            lead.picked.connect(take)
            return lead
        if get_origin(each.type) is tuple and (
            about.holds or about.choices or each.name in self._names
        ):
            empty = "none" if each.is_duration else _EMPTY_MEANS.get(about.holds, "none")
            picker = Picker(partial(self._editor, each), empty)
            picker.picked.connect(take)
            return picker
        line = Field()
        line.editingFinished.connect(lambda: self._take_text(each, line))
        line.resized.connect(self._repeat_long_texts, Qt.ConnectionType.QueuedConnection)
        return line

    def _editor(self, each: Setting, picker: Picker) -> ListDialog:
        about, items = each.about, picker.items
        if about.holds == TIME_POINTS:
            return TimePointList(picker, each, items)
        if not about.holds:
            offered = list(self._names.get(each.name, about.choices))
            return TickList(picker, about.title, about.help, items, offered)
        return TickList(
            *(picker, about.title, about.help, items, self._leads or STANDARD),
            absent=lacking(items, self._leads),
            of_leads=True,
            ordered=about.holds == LEADS_IN_ORDER,
        )

    def offer_leads(self, leads: Iterable[str]) -> None:
        """The study's own, for the pickers. Without any, they offer the 12 standard leads."""
        if (leads := tuple(dict.fromkeys(leads))) != self._leads:
            self._leads = leads
            self.show_settings(self.settings)

    def show_settings(self, settings: Any) -> None:
        """Text that is being typed, or was refused, stays."""
        self.settings, plain = settings, to_plain(settings)
        for each in self._rows:
            self._show_value(each.setting, each.field, plain[each.setting.key])
        self._arrange()

    def _show_value(self, each: Setting, field: QWidget, value: Any) -> None:
        if isinstance(field, QCheckBox):
            field.setChecked(value)
        elif isinstance(field, LeadChoice):
            absent = bool(lacking([value], self._leads))
            field.show_lead(value, self._leads or STANDARD, absent=absent)
        elif isinstance(field, NameChoice):
            field.show_name(value)
        elif isinstance(field, QComboBox):
            field.setCurrentText(value)
        elif isinstance(field, Picker):
            missing = lacking(value, self._leads) if each.about.holds in _OF_LEADS else []
            field.show_items(value, f"({NOT_RECORDED}: {', '.join(missing)})" if missing else "")
            self._ask_room(field, field.summary.text() + "  …")
        elif isinstance(field, Field):
            typing = field.hasFocus() and field.isModified()
            if not typing and each.name not in self._refused:
                field.setText(_as_text(value))
                field.setCursorPosition(0)
                self._ask_room(field, field.text())

    def _ask_room(self, field: QWidget, text: str) -> None:
        if not self._explained:
            wanted_px = field.fontMetrics().horizontalAdvance(text + "00")
            field.setMinimumWidth(min(max(wanted_px, _LEAST_PX), _OWN_LINE_PX))

    def _is_used(self, each: Setting) -> bool:
        used = each.about.used
        return each.name in self._refused or used is None or used(self.settings)

    def _fold(self) -> None:
        # A field gives up its text when it loses the focus, and must do so before it is hidden.
        if any(each.folded and each.field.hasFocus() for each in self._rows):
            self.more.setFocus()
        self._arrange()

    def _arrange(self) -> None:
        """Show the rows that have an effect and are not folded away."""
        if any(each.folded and each.setting.name in self._refused for each in self._rows):
            with QSignalBlocker(self.more):
                self.more.setChecked(True)
        unfolded, plain = self.more.isChecked(), to_plain(self.settings)
        in_fold = [
            each.setting for each in self._rows if each.folded and self._is_used(each.setting)
        ]
        for each in self._rows:
            shown = self._is_used(each.setting) and (unfolded or not each.folded)
            problem = self._refused.get(each.setting.name, "")
            each.problem.setText(problem)
            self._form.setRowVisible(each.cell, shown)
            self._form.setRowVisible(each.problem, bool(problem))
        self.more.setText(f"More settings ({len(in_fold)})")
        self.more.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        changed = [
            f"{each.about.title}: {_as_text(plain[each.key]) or 'none'}"
            for each in in_fold
            if plain[each.key] != self._defaults[each.key]
        ]
        self.differences.setText(f"Not at the default. {'; '.join(changed)}" if changed else "")
        self._form.setRowVisible(self.more, bool(in_fold))
        self._form.setRowVisible(self.differences, bool(changed) and not unfolded)
        self._repeat_long_texts()
        # Qt keeps the height that it had worked out for the rows before.
        self._form.invalidate()
        self.updateGeometry()

    def _repeat_long_texts(self) -> None:
        for each in self._rows:
            field = each.field
            cut_off = isinstance(field, Field) and not each.cell.isHidden() and field.is_cut_off
            each.whole.setText(field.property("text") if cut_off else "")
            self._form.setRowVisible(each.whole, cut_off)

    def revert(self, settings: Any) -> None:
        """Show these, in place of any text that was refused."""
        self._refused.clear()
        self.show_settings(settings)

    def unsaved(self) -> str:
        return next((f"A setting that was refused. {each}" for each in self._refused.values()), "")

    @property
    def is_valid(self) -> bool:
        """False while a field holds text that was refused."""
        return not self._refused

    def _take_text(self, each: Setting, field: Field) -> None:
        field.setModified(False)
        typed = field.text().strip()
        if get_origin(each.type) is tuple:
            items = typed.split(";" if ";" in typed else ",")
            self._take(each, [item.strip() for item in items if item.strip()])
        else:
            self._take(each, typed.replace(",", ".") if each.type is float else typed)

    def _take(self, each: Setting, given: Any) -> None:
        self._refused.pop(each.name, None)
        try:
            settings = replace(self.settings, **{each.name: checked(each, given, each.about.title)})
        except SettingsError as error:
            self._refused[each.name] = str(error)
            self.show_settings(self.settings)
            self.refused.emit()
            return
        differs = settings != self.settings
        self.show_settings(settings)
        if differs:
            self.changed.emit(settings)
