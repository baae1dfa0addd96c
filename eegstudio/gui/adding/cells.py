"""Tables whose cells can be edited."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from eegstudio.gui.widgets.controls import rich
from eegstudio.gui.widgets.table import style_as_list

UNITS = {"": "As in the file", "uV": "µV", "mV": "mV", "V": "V", "nV": "nV"}


def editable_table(titles: Sequence[str]) -> QTableWidget:
    table = QTableWidget(0, len(titles))
    table.setHorizontalHeaderLabels(list(titles))
    style_as_list(table, row_padding=10)
    table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
    return table


def fixed_cell(text: str) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
    item.setToolTip(rich(text[:500]) if len(text) > 12 else "")
    return item
