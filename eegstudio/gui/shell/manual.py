"""The manual, offline: the Markdown pages of docs/ in a window of their own."""

import re
from importlib import metadata
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QKeySequence,
    QShortcut,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextTable,
)
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QTextBrowser, QWidget

from eegstudio.errors import InputError
from eegstudio.gui import theme
from eegstudio.gui.widgets.controls import row

_PICTURE_WIDTH = 800
_PAGE = Qt.ItemDataRole.UserRole


def manual_folder() -> Path:
    """Return docs/ in a checkout or a stand-alone build, or its copy in an installed wheel."""
    beside = Path(__file__).parents[3] / "docs"
    if (beside / "index.md").is_file():
        return beside
    for file in metadata.files("eegstudio") or ():
        if file.name == "index.md":
            return Path(str(file.locate())).resolve().parent
    raise InputError("The manual is missing from this installation. Install EEG Studio again.")


class Manual(QWidget):
    def __init__(self, parent: QWidget) -> None:
        self._folder = manual_folder()
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("EEG Studio manual")
        self.contents = QListWidget()
        self.contents.setFixedWidth(200)
        self.contents.setSpacing(2)
        index = (self._folder / "index.md").read_text(encoding="utf-8")
        for title, page in re.findall(r"^\| \[(.+?)\]\((\S+)\.md\)", index, re.MULTILINE):
            QListWidgetItem(title, self.contents).setData(_PAGE, page)
        self.contents.currentItemChanged.connect(lambda item: self._load(item.data(_PAGE)))
        self.text = QTextBrowser(openLinks=False)
        self.text.anchorClicked.connect(self._follow_link)
        self.setLayout(row(self.contents, self.text, margin=6))
        self.resize(1100, 700)
        QShortcut(QKeySequence.StandardKey.Cancel, self).activated.connect(self.close)

    def show_page(self, page: str) -> None:
        for item in map(self.contents.item, range(self.contents.count())):
            if item.data(_PAGE) == page:
                self.contents.setCurrentItem(item)
        self.show()
        self.raise_()
        self.activateWindow()
        self.text.setFocus()  # so that the keys scroll the page

    def _load(self, page: str) -> None:
        markdown = (self._folder / f"{page}.md").read_text(encoding="utf-8")
        document = QTextDocument(self.text)
        document.setMarkdown(markdown)
        for name in re.findall(r"!\[.*?\]\((.+?)\)", markdown):
            document.addResource(
                QTextDocument.ResourceType.ImageResource, name, self._picture(name)
            )
        document.setDocumentMargin(18)
        _space_out(document)
        self.text.setDocument(document)

    def _picture(self, name: str) -> QImage:
        picture, ratio = QImage(str(self._folder / name)), self.devicePixelRatioF()
        if picture.width() > _PICTURE_WIDTH:
            smooth = Qt.TransformationMode.SmoothTransformation
            picture = picture.scaledToWidth(round(_PICTURE_WIDTH * ratio), smooth)
            picture.setDevicePixelRatio(ratio)
        return picture

    def _follow_link(self, url: QUrl) -> None:
        if url.scheme():
            QDesktopServices.openUrl(url)
            return
        self.show_page(Path(url.path()).stem)
        block = self.text.document().begin()
        while url.fragment() and block.isValid():
            slug = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and slug == url.fragment():
                top = self.text.document().documentLayout().blockBoundingRect(block).top()
                self.text.verticalScrollBar().setValue(round(top))
            block = block.next()


def _space_out(document: QTextDocument) -> None:
    """Qt renders Markdown without margins, padding or a ground for code."""
    colours = theme.current()
    block = document.begin()
    while block.isValid():
        shape = block.blockFormat()
        if shape.headingLevel():
            shape.setTopMargin(18)
            shape.setBottomMargin(6)
        elif shape.hasProperty(QTextFormat.Property.BlockCodeFence):
            shape.setBackground(QColor(colours.window))
            shape.setNonBreakableLines(False)
        QTextCursor(block).setBlockFormat(shape)
        block = block.next()
    for frame in document.rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            table = frame.format()
            table.setCellPadding(4)
            table.setBorderCollapse(False)
            table.setCellSpacing(0)
            table.setBorder(0.5)
            table.setTopMargin(8)
            table.setBorderBrush(QColor(colours.border))
            frame.setFormat(table)
