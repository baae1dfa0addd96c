"""One button and one key for each class."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QGridLayout, QMenu, QPushButton, QSizePolicy, QWidget

from eegstudio.gui import theme
from eegstudio.gui.actions import Action, fill_menu
from eegstudio.gui.widgets.controls import button, no_mnemonic, rich
from eegstudio.study.records import TagClass

_COLUMNS = 6
_MOST_BUTTONS = 12  # of more classes, those without a key are only in the menu


class KeyBar(QWidget):
    def __init__(self, on_press: Callable[[str], object]) -> None:
        super().__init__()
        self.menu = QMenu("Tag as", self)
        self.buttons: dict[str, QPushButton] = {}
        self._on_press = on_press
        self._shown: object = None
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)

    def show_classes(self, classes: Sequence[TagClass], colours: Mapping[str, str]) -> None:
        shown = [(each.name, each.key, each.emg, colours[each.name]) for each in classes]
        if shown == self._shown:
            return
        self._shown = shown
        self.menu.clear()
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        press = {each.name: partial(self._on_press, each.name) for each in classes}
        table = [Action(c.name, no_mnemonic(c.name), press[c.name], c.key) for c in classes]
        for action in fill_menu(self.menu, table).values():
            action.setAutoRepeat(False)
        self.buttons = {}
        for at, each in enumerate(c for c in classes if c.key or len(classes) <= _MOST_BUTTONS):
            made = button(f"[{each.key}]  {each.name}" if each.key else each.name, press[each.name])
            made.setIcon(_swatch(colours[each.name]))
            made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            where = f", at the onset on {each.emg}" if each.emg else ""
            made.setToolTip(rich(f"Tag {each.name}{where}"))
            self._grid.addWidget(made, *divmod(at, _COLUMNS))
            self.buttons[each.name] = made

    def propose(self, names: Collection[str]) -> None:
        """Make the classes that fit the movement under review stand out."""
        for name, made in self.buttons.items():
            if made.property("primary") != (name in names):
                made.setProperty("primary", name in names)
                made.style().polish(made)


def _swatch(colour: str) -> QIcon:
    pixmap = QPixmap(14, 14)
    pixmap.fill(QColor(theme.current().base))  # a rim, for when the button has that colour too
    with QPainter(pixmap) as painter:
        painter.fillRect(1, 1, 12, 12, QColor(colour))
    return QIcon(pixmap)
