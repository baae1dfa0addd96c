"""Actions are declared in tables, from which menus, keys and buttons are made."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from eegstudio.gui import icons


@dataclass(frozen=True)
class Action:
    id: str
    title: str
    run: Callable[[], object]  # a checkable action reads its own state
    key: str = ""  # such as "Ctrl+O"; alternatives are separated by "; "
    tip: str = ""
    icon: str = ""
    checkable: bool = False


def make_action(action: Action, owner: QObject) -> QAction:
    made = QAction(action.title, owner)
    made.setObjectName(action.id)
    made.setShortcuts(QKeySequence.listFromString(action.key) if action.key else [])
    made.setCheckable(action.checkable)
    key = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    tip = action.tip or made.iconText()
    made.setToolTip(f"{tip} ({key})" if key else tip)
    if action.icon:
        made.setIcon(icons.icon(action.icon))
        made.setData(action.icon)
        made.setIconVisibleInMenu(False)
    made.triggered.connect(lambda: action.run())
    return made


def fill_menu(menu: QMenu, table: Iterable[Action | None]) -> dict[str, QAction]:
    """Add the actions to `menu`, with a separator for each None, and return them by id."""
    made = {}
    for action in table:
        if action is None:
            menu.addSeparator()
        else:
            made[action.id] = make_action(action, menu)
            menu.addAction(made[action.id])
    return made
