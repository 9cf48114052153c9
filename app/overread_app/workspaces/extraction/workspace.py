"""The Extraction tab."""

from dataclasses import replace

from overread.study.ecg_table import ecg_table
from overread.study.study import Study
from overread_app.state.session import Session
from overread_app.widgets.controls import button, column, row
from overread_app.widgets.holter_choice import analysed_holter
from overread_app.widgets.settings_form import SettingsForm
from overread_app.widgets.table import FrameTable
from overread_app.widgets.workspace import Workspace

_COLUMNS = {
    "time_point": "Time point",
    "replicate": "Replicate",
    "rrs_ms": "RRs (ms)",
    "rro_ms": "RRo (ms)",
    "noise_uv": "Noise (µV)",
    "qtcf_ms": "QTcF (ms)",
    "extraction": "Status",
}


class ExtractionWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self.form = SettingsForm(study.protocol.extraction)
        self.apply = button("Apply", "Extract from every recording.", self._apply, primary=True)
        self.strips = FrameTable("Double-click a strip to review it.")
        self.strips.opened.connect(
            lambda key: session.review(self.strips.frames.keys, "Extracted strips", key)
        )
        self.body.setLayout(row(column(self.form, self.apply, None), (self.strips, 1)))

    def _apply(self) -> None:
        protocol = replace(self.study.protocol, extraction=self.form.settings)
        if self.session.edit(lambda study: study.set_protocol(protocol)):
            self.session.analyse()

    def refresh(self) -> None:
        key, table = analysed_holter(self.session, self.study), ecg_table(self.study)
        self.strips.show_frame(table[table["recording_id"] == key], _COLUMNS, {"noise_uv": 1})
