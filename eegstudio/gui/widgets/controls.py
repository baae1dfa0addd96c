"""Small controls and layouts. Text given to them is always shown as it is."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import Literal

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

Role = Literal["", "muted", "heading", "title", "good", "warning", "bad"]
Part = QWidget | QLayout | str | None  # text becomes a label, and None a stretch


def label(text: str = "", role: Role = "", *, wrap: bool = False) -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    return made


def set_role(widget: QLabel, role: Role) -> None:
    widget.setProperty("role", role)
    widget.style().polish(widget)


def rich(text: str) -> str:
    """Return `text` for places that always parse HTML: tool tips and pyqtgraph's labels."""
    return f"<span>{html.escape(text).replace(chr(10), '<br>')}</span>"


def no_mnemonic(text: str) -> str:
    """Return `text` for buttons, tabs and menus, which take & for a shortcut mark."""
    return text.replace("&", "&&")


def button(text: str, on_click: Callable[[], object], *, primary: bool = False) -> QPushButton:
    made = QPushButton(no_mnemonic(text))
    made.setProperty("primary", primary)
    made.clicked.connect(lambda: on_click())
    return made


def action_button(action: QAction, *, icon_only: bool = False) -> QToolButton:
    """Return a button that mirrors a menu entry and leaves the keyboard focus where it is."""
    made = QToolButton()
    made.setDefaultAction(action)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    style = Qt.ToolButtonStyle
    made.setToolButtonStyle(
        style.ToolButtonIconOnly if icon_only else style.ToolButtonTextBesideIcon
    )
    return made


class Choice(QComboBox):
    """A drop-down list of values, each with a title. `on_change` hears only of the user's picks."""

    def __init__(
        self,
        options: Mapping[str, str] | Iterable[str] = (),
        on_change: Callable[[], object] = lambda: None,
    ) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMaxVisibleItems(20)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # not by the wheel
        self.set_options(options)
        self.currentIndexChanged.connect(lambda: on_change())

    @property
    def value(self) -> str:
        return self.currentData() or ""

    def set_value(self, value: str | None) -> None:
        """Pick `value` if it is on offer."""
        if (index := self.findData(value)) >= 0:
            with QSignalBlocker(self):
                self.setCurrentIndex(index)

    def set_options(self, options: Mapping[str, str] | Iterable[str]) -> None:
        """Offer titles by value, or plain values. The pick stays if it is still on offer."""
        titles = options if isinstance(options, Mapping) else {name: name for name in options}
        offered = [(self.itemData(i), self.itemText(i)) for i in range(self.count())]
        if offered == list(titles.items()):
            return
        picked = self.value
        with QSignalBlocker(self):
            self.clear()
            for value, title in titles.items():
                self.addItem(title, value)
        self.set_value(picked)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a page must not change what passes under the pointer


def row(*parts: Part, margin: int = 0) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, parts, margin)
    return layout


def column(*parts: Part, margin: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, parts, margin)
    return layout


def boxed(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def _fill(layout: QBoxLayout, parts: Iterable[Part], margin: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(label(part) if isinstance(part, str) else part)
