"""The Review tab."""

from overread.ecg.calipers import Calipers
from overread.study.ecg_store import StoredEcg, load_ecg
from overread.study.reads import correct, final_calipers
from overread.study.study import Study
from overread_app.plots.paper import EcgPaper
from overread_app.state.session import Session
from overread_app.widgets.caliper_editor import CaliperEditor
from overread_app.widgets.controls import column, split
from overread_app.widgets.workspace import NothingToShow, Workspace


class ReviewWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self._ecg: StoredEcg | None = None
        self.editor, self.paper = CaliperEditor(), EcgPaper("6×2")
        self.editor.corrected.connect(self._save)
        self.body.setLayout(column(split((self.editor, 3), (self.paper, 2), vertical=True)))

    def _save(self, calipers: Calipers) -> None:
        if ecg := self._ecg:
            self.session.edit(lambda study: correct(study, ecg.ecg_id, calipers))

    def refresh(self) -> None:
        ecg_id = self.session.selection.ecg_id
        if self._ecg is None or self._ecg.ecg_id != ecg_id:
            self._ecg = load_ecg(self.study, ecg_id) if ecg_id else None
        if (ecg := self._ecg) is None:
            raise NothingToShow("No ECG is open", "Pick a recording, or a strip in Extraction.")
        self.editor.show_beat(ecg.median, ecg.automatic, final_calipers(self.study, ecg), ecg.rr_ms)
        self.paper.show_strip(ecg.strip)
