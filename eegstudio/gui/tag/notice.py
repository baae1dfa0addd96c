"""The line above the picture that says what the video still needs."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from eegstudio.gui.widgets.controls import button, label, row, set_role
from eegstudio.study.video import Video


class VideoNotice(QWidget):
    def __init__(self, action: Mapping[str, QAction]) -> None:
        super().__init__()
        self._video: Video | None = None
        self._problem = self._remedy = ""
        self._action = action
        self.message = label(wrap=True)
        self.button = button("", lambda: action[self._remedy].trigger())
        self.button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = row(self.message, self.button)
        layout.setStretchFactor(self.message, 1)
        self.setLayout(layout)

    def show_video(self, video: Video | None) -> None:
        self._video = video
        self.show_problem(self._problem)

    def show_problem(self, problem: str) -> None:
        self._problem = problem
        if self._video is None:
            text, self._remedy = "This block has no video. It can be tagged without one.", "attach"
        elif problem:
            text, self._remedy = problem, "relink"
        else:
            text = "" if self._video.synchronised_by else "The video is not synchronised yet."
            self._remedy = "match"
        self.message.setText(text)
        set_role(self.message, "warning" if self._video else "muted")
        self.button.setText(self._action[self._remedy].text())
        self.setVisible(bool(text))
