"""Small parts that the panel's pages share."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QComboBox, QLabel, QPushButton, QToolButton


def push_button(text: str, action: Callable[[], Any], icon: str = "") -> Any:
    button = QPushButton(text)
    if icon:
        button.setIcon(QgsApplication.getThemeIcon(icon))
    button.clicked.connect(lambda: action())
    return button


def tool_button(icon: str, tip: str, action: Any, *, checkable: bool = False) -> Any:
    button = QToolButton()
    button.setIcon(QgsApplication.getThemeIcon(icon))
    button.setToolTip(tip)
    button.setAutoRaise(True)
    button.setCheckable(checkable)
    if checkable:
        button.toggled.connect(action)
    else:
        button.clicked.connect(lambda: action())
    return button


def folded(title: str, inside: Any) -> Any:
    box = QgsCollapsibleGroupBoxBasic(title)
    box.setLayout(inside)
    box.setCollapsed(True)
    return box


class Remark(QLabel):
    """Plain text that takes no room while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.hide()

    def say(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


class _WheelGuard(QObject):
    def eventFilter(self, widget: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel and not widget.hasFocus():
            event.ignore()  # It goes on to the page, which scrolls.
            return True
        return False


def spare_from_wheel(form: Any) -> None:
    """Let the mouse wheel change only that input of a form which has the focus."""
    guard = _WheelGuard(form)
    for widget in form.findChildren((QAbstractSpinBox, QComboBox)):
        widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        widget.installEventFilter(guard)
