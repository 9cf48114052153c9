"""The Holter tab."""

import numpy as np

from overread.study.beat_store import final_beats
from overread.study.recordings import open_recording
from overread.study.study import Study
from overread_app.plots.base import ClockAxis, Plot
from overread_app.plots.colours import colours
from overread_app.plots.paper import EcgPaper, paint_beat_labels
from overread_app.state.session import Session
from overread_app.widgets.controls import column, split
from overread_app.widgets.holter_choice import analysed_holter
from overread_app.widgets.workspace import Workspace

_SPAN_S = 10.0


class HolterWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self._clock = ClockAxis()
        self.trend = Plot("", "HR (bpm)", axisItems={"bottom": self._clock})
        self.rate = self.trend.plot(pen=colours().accent)
        self.trend.scene().sigMouseClicked.connect(
            lambda click: session.select(
                time_s=self.trend.getViewBox().mapSceneToView(click.scenePos()).x()
            )
        )
        self.paper = EcgPaper()
        self.body.setLayout(column(split((self.trend, 1), (self.paper, 3), vertical=True)))

    def refresh(self) -> None:
        key = analysed_holter(self.session, self.study)
        recording, beats = open_recording(self.study, key), final_beats(self.study, key)
        times_s = beats.time_s[::8]
        self._clock.set_start(recording.start)
        self.rate.setData(times_s[1:], 8 * 60 / np.diff(times_s))
        start_s = max((self.session.selection.time_s or 0) - _SPAN_S / 2, 0)
        near = beats.in_strip(start_s, _SPAN_S)
        self.paper.show_strip(
            recording.strip(start_s, _SPAN_S),
            lambda painter, sheet: paint_beat_labels(
                painter, sheet, near.time_s.tolist(), near.label.tolist(), colours()
            ),
        )
