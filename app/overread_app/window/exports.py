"""The File > Export menu."""

from functools import partial

from PySide6.QtWidgets import QWidget

from overread_app.state.exports import ALL_EXPORTS
from overread_app.state.session import Session
from overread_app.widgets.commands import Command


def export_commands(window: QWidget, session: Session) -> list[tuple[Command, bool]]:
    """Each with whether it unblinds. The writers are imported late, since that is slow."""

    def of_study(name: str) -> None:
        from overread_app.reports.saving import export_named

        export_named(name, window, session)

    def plot() -> None:
        from overread_app.reports.saving import export_plot

        export_plot(window, session)

    def ecg() -> None:
        from overread_app.reports.saving import export_ecg

        export_ecg(window, session)

    listed = [
        (Command(f"{each.title}…", each.help, partial(of_study, name), each.keys), each.unblinds)
        for name, each in ALL_EXPORTS.items()
        if each.title
    ]
    on_show = (
        Command("Plot…", "Any plot on show, as PNG or SVG.", plot, "Ctrl+Shift+P"),
        Command("ECG as PDF…", "The current ECG at true paper scale.", ecg, "Ctrl+P"),
    )
    return [*listed, *((command, True) for command in on_show)]
