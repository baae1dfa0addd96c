"""A message with at most one button: in place of a panel's content, or floating over it."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from eegstudio.gui.setting_places import with_setting_places
from eegstudio.gui.widgets.controls import button, column, label, no_mnemonic, row


class _Notice(QFrame):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._on_click: Callable[[], object] | None = None
        self.message = label()
        self.button = button("", lambda: self._on_click and self._on_click(), primary=True)

    def say(
        self, text: str, button: str = "", on_click: Callable[[], object] | None = None
    ) -> None:
        self.message.setText(with_setting_places(text))
        self.button.setText(no_mnemonic(button))
        self.button.setVisible(bool(button))
        self._on_click = on_click


class EmptyState(_Notice):
    def __init__(self) -> None:
        super().__init__()
        self.message.setWordWrap(True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        text = row(None, self.message, None)
        text.setStretch(1, 3)
        self.setLayout(column(None, text, row(None, self.button, None), None, margin=12))
        self.say("")


class Banner(_Notice):
    """Floats at the bottom of its parent, so that showing it moves nothing."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("banner")
        self.setLayout(row(self.message, self.button, margin=6))
        self.hide()

    def say(
        self, text: str, button: str = "", on_click: Callable[[], object] | None = None
    ) -> None:
        super().say(text, button, on_click)
        self.show()
        self.raise_()
        self.place()

    def place(self) -> None:
        if parent := self.parentWidget():
            self.adjustSize()
            self.move((parent.width() - self.width()) // 2, parent.height() - self.height() - 12)
