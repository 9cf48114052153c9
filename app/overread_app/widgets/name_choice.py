"""Pick one of the names that the data have, such as a treatment or a day."""

from collections.abc import Mapping

from PySide6.QtCore import Signal

from overread_app.widgets.controls import ComboBox

_LETTERS = 24


class NameChoice(ComboBox):
    """The protocol's own name stays in the list, whatever the data have."""

    picked = Signal(str)

    def __init__(self, texts: Mapping[str, str]) -> None:
        """What the list shows for each name."""
        super().__init__()
        self.setSizeAdjustPolicy(ComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(_LETTERS)
        for name, text in texts.items():
            self.addItem(text, name)
        self.activated.connect(lambda number: self.picked.emit(self.itemData(number)))

    def show_name(self, name: str) -> None:
        names = [self.itemData(number).casefold() for number in range(self.count())]
        if name.casefold() not in names:
            names.append(name.casefold())
            self.addItem(name, name)
        self.setCurrentIndex(names.index(name.casefold()))
