"""The grid of cards, and the bins that they are dropped into."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import (
    QAbstractListModel,
    QItemSelection,
    QItemSelectionModel,
    QMimeData,
    QRectF,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import (
    QAction,
    QColor,
    QDragEnterEvent,
    QDragLeaveEvent,
    QDropEvent,
    QPainter,
    QResizeEvent,
)
from PySide6.QtWidgets import (
    QListView,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QToolButton,
    QWidget,
)

from eegstudio.gui import theme
from eegstudio.gui.components.cards import (
    LEAST_WIDTH,
    CardPictures,
    card_size,
    label_colour,
    paint_card,
)
from eegstudio.gui.widgets.controls import rich
from eegstudio.gui.widgets.plot import Numbers, save_plot
from eegstudio.workflows.components.review import Component

MIME_TYPE = "application/x-eegstudio-components"
_SHEET_COLUMNS = 6
_SELECT = QItemSelectionModel.SelectionFlag


class CardGrid(QListView):
    current_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.pictures: CardPictures | None = None
        self._model = _Model(self)
        self.setModel(self._model)
        self.setItemDelegate(_Delegate(self))
        self.setFlow(QListView.Flow.LeftToRight)
        self.setWrapping(True)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setSelectionMode(QListView.SelectionMode.ExtendedSelection)
        self.setSelectionRectVisible(True)
        self.setDragDropMode(QListView.DragDropMode.DragOnly)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalScrollBar().setSingleStep(24)
        self.setAccessibleName("Components")
        self.setMinimumWidth(LEAST_WIDTH + 24)
        self.selectionModel().currentChanged.connect(self.current_changed)

    @property
    def cards(self) -> list[Component]:
        return self._model.cards

    @property
    def current(self) -> Component | None:
        index = self.currentIndex()
        return self.cards[index.row()] if index.isValid() else None

    @property
    def selected(self) -> list[int]:
        """The indices of the selected components, in the cards' order."""
        return [self.cards[row].index for row in sorted(i.row() for i in self.selectedIndexes())]

    def set_cards(self, cards: Sequence[Component]) -> None:
        """Show `cards`. The selection stays with its components, or else at its place."""
        selected, current, place = self.selected, self.current, self.currentIndex().row()
        if [card.index for card in cards] == [card.index for card in self.cards]:
            self._model.cards = list(cards)
            self.viewport().update()
            return
        scrolled = self.verticalScrollBar().value()
        self._model.replace(cards)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)
        rows = {card.index: row for row, card in enumerate(cards)}
        if cards:
            self.go_to(rows.get(current.index if current else -1, place))
        for index in (self._model.index(rows[each]) for each in selected if each in rows):
            self.selectionModel().select(QItemSelection(index, index), _SELECT.Select)

    def go_to(self, row: int) -> None:
        index = self._model.index(min(max(row, 0), len(self.cards) - 1))
        self.selectionModel().setCurrentIndex(index, _SELECT.ClearAndSelect)

    def save(self, path: Path) -> None:
        """Save all cards on one sheet, or their figures as a table."""
        size, sheet = card_size(self.font(), LEAST_WIDTH + 30), QWidget()
        sheet.resize(
            size.width() * min(len(self.cards), _SHEET_COLUMNS),
            size.height() * math.ceil(len(self.cards) / _SHEET_COLUMNS),
        )

        def paint(painter: QPainter, target: QRectF) -> None:
            assert self.pictures is not None
            painter.setFont(self.font())
            for number, card in enumerate(self.cards):
                row, column = divmod(number, _SHEET_COLUMNS)
                rect = QRectF(
                    column * size.width(), row * size.height(), size.width(), size.height()
                )
                paint_card(painter, rect, card, self.pictures, selected=False)

        save_plot(sheet, path, paint, self._numbers)

    def keyboardSearch(self, search: str) -> None:
        """Letters sort cards; they do not search."""

    def resizeEvent(self, event: QResizeEvent) -> None:
        room = self.viewport().width() - 1
        self.setGridSize(card_size(self.font(), room // max(room // LEAST_WIDTH, 1)))
        super().resizeEvent(event)

    def _numbers(self) -> Numbers:
        rows = []
        for card in self.cards:
            known = card.index, card.label, bool(card.decided), card.variance, card.electrode
            change = card.reaction
            tested = (change.t, change.p, change.change) if change else ("", "", "")
            rows.append([*known, *tested, card.explanation])
        about = ("IC", "label", "decided", "variance (%)", "electrode")
        return (*about, "t", "p", "change (%)", "reason"), rows


class Bin(QToolButton):
    """A click or a drop runs its action on the selected cards, which are the ones being dragged."""

    def __init__(self, label: str, action: QAction) -> None:
        super().__init__()
        self._title, self._key = label.title(), action.shortcut().toString()
        self._run = action.trigger
        self.clicked.connect(lambda: self._run())
        self.setToolTip(f"Drop cards here, or press {self._key}")
        self.setAcceptDrops(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        colour = label_colour(label)
        tint = theme.translucent(colour, 0.25).name(QColor.NameFormat.HexArgb)
        self.setStyleSheet(
            f"QToolButton {{ border: 1px solid {colour}; border-radius: 5px; padding: 3px 0; "
            f"background: {theme.current().base}; }}"
            f"QToolButton:hover, QToolButton:pressed {{ background: {tint}; }}"
        )
        self.set_count(0)

    def set_count(self, count: int) -> None:
        self.setText(f"{self._title} ({self._key})\n{count}")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.mimeData().hasFormat(MIME_TYPE):
            event.acceptProposedAction()
            self.setDown(True)

    def dragLeaveEvent(self, event: QDragLeaveEvent) -> None:
        self.setDown(False)

    def dropEvent(self, event: QDropEvent) -> None:
        self.setDown(False)
        event.acceptProposedAction()
        self._run()


class _Model(QAbstractListModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.cards: list[Component] = []

    def replace(self, cards: Sequence[Component]) -> None:
        self.beginResetModel()
        self.cards = list(cards)
        self.endResetModel()

    def rowCount(self, parent: Any = None) -> int:
        return len(self.cards)

    def data(self, index: Any, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        card = self.cards[index.row()]
        if role == Qt.ItemDataRole.ToolTipRole:
            return rich(card.explanation)
        if role == Qt.ItemDataRole.AccessibleTextRole:
            return f"IC {card.index}, {card.label}. {card.explanation}"
        return None

    def flags(self, index: Any) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsDragEnabled

    def mimeTypes(self) -> list[str]:
        return [MIME_TYPE]

    def mimeData(self, indexes: Sequence[Any]) -> QMimeData:
        data = QMimeData()
        data.setData(MIME_TYPE, b"selected")
        return data


class _Delegate(QStyledItemDelegate):
    def __init__(self, grid: CardGrid) -> None:
        super().__init__(grid)
        self._grid = grid

    def sizeHint(self, option: Any, index: Any) -> QSize:
        return self._grid.gridSize()

    def paint(self, painter: QPainter, option: Any, index: Any) -> None:
        if pictures := self._grid.pictures:
            selected = bool(option.state & QStyle.StateFlag.State_Selected)
            card = self._grid.cards[index.row()]
            paint_card(painter, QRectF(option.rect), card, pictures, selected=selected)
