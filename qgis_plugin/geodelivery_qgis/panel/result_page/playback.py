"""Play a plan's day with the Temporal Controller, and draw its vehicles and a clock over the map."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateTransform,
    QgsDateTimeRange,
    QgsGeometry,
    QgsInterval,
    QgsPointXY,
    QgsProject,
    QgsTemporalNavigationObject,
)
from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QDateTime, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPainter, QPen

from ...results.result import Result
from .timeline import COLOURS, clock

_FRAMES = 240
_MODES = QgsTemporalNavigationObject.NavigationMode
_SPANS = {"stops": ("arrive_s", "depart_s"), "drives": ("start_s", "end_s"), "flights": ("start_s", "end_s")}


def _start_of(summary: dict[str, Any]) -> Any:
    """The moment from which a plan plays.

    The styles count from the plan's local start, or from the year 2000 if it has none.
    """
    return QDateTime.fromString((summary.get("start_time") or "2000-01-01T00:00:00")[:19], Qt.DateFormat.ISODate)


def set_day(canvas: Any, summary: dict[str, Any]) -> None:
    start = _start_of(summary)
    day = QgsDateTimeRange(start, start.addSecs(int(summary["makespan_s"]) + 1))
    QgsProject.instance().timeSettings().setTemporalRange(day)
    controller = canvas.temporalController()
    controller.setTemporalExtents(day)
    controller.setFrameDuration(QgsInterval(max(1, round(summary["makespan_s"] / _FRAMES))))
    controller.setFramesPerSecond(8)


def play(canvas: Any) -> None:
    controller = canvas.temporalController()
    controller.setNavigationMode(_MODES.Animated)
    controller.rewindToStart()
    controller.playForward()


def stop(canvas: Any) -> None:
    """Show the whole day. A controller that is off still hands the map a moment whenever its frame is set."""
    controller = canvas.temporalController()
    controller.pause()
    controller.setNavigationMode(_MODES.NavigationOff)
    canvas.setTemporalRange(QgsDateTimeRange(QDateTime(), QDateTime()))
    canvas.refresh()


class _Leg(NamedTuple):
    """A drive or a flight along a line, or a stop at a point."""

    vehicle: str
    flies: bool
    start_s: float
    end_s: float
    shape: Any

    def point_at(self, time_s: float) -> Any:
        share = (time_s - self.start_s) / (self.end_s - self.start_s)
        length = self.shape.length()
        moved = self.shape.interpolate(share * length) if length else self.shape
        return QgsPointXY(moved.vertexAt(0))


def _legs(plan: Result) -> list[_Leg]:
    legs = []
    for name, (start, end) in _SPANS.items():
        for row in plan.layers[name].getFeatures():
            if row.hasGeometry():
                legs.append(_Leg(row["vehicle"], name == "flights", row[start], row[end], QgsGeometry(row.geometry())))
    return legs


class Vehicles(QgsMapCanvasItem):
    """Shows where each vehicle is, whenever the map shows one moment of a plan."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.canvas = canvas
        self.legs: list[_Leg] = []
        self.summary: dict[str, Any] = {}
        self.crs: Any = None
        self.setZValue(100)
        canvas.temporalRangeChanged.connect(self._redraw)

    def follow(self, plan: Result | None) -> None:
        self.legs = _legs(plan) if plan else []
        self.summary = plan.summary if plan else {}
        self.crs = plan.layers["deliveries"].crs() if plan else None
        self._redraw()

    def remove(self) -> None:
        self.canvas.temporalRangeChanged.disconnect(self._redraw)
        self.canvas.scene().removeItem(self)

    def time_s(self) -> float | None:
        """The map's time from the plan's start, if it lies within the plan."""
        moment = self.canvas.temporalRange().begin()
        if not (self.summary and self.canvas.mapSettings().isTemporal() and moment.isValid()):
            return None
        # The controller labels its times as UTC, and the layers take them as they read.
        seconds = _start_of(self.summary).secsTo(QDateTime(moment.date(), moment.time()))
        return seconds if 0 <= seconds <= self.summary["makespan_s"] + 1 else None

    def clock_text(self, time_s: float) -> str:
        if self.summary.get("start_time"):
            return _start_of(self.summary).addSecs(int(time_s)).toString("HH:mm")
        return clock(time_s)

    def places(self, time_s: float) -> list[tuple[_Leg, Any]]:
        """Each leg under way, with its vehicle's pixel."""
        to_map = QgsCoordinateTransform(self.crs, self.canvas.mapSettings().destinationCrs(), QgsProject.instance())
        under_way = (leg for leg in self.legs if leg.start_s <= time_s < leg.end_s)
        return [(leg, self.toCanvasCoordinates(to_map.transform(leg.point_at(time_s)))) for leg in under_way]

    def _redraw(self) -> None:
        self.update()

    def updatePosition(self) -> None:
        self.prepareGeometryChange()

    def boundingRect(self) -> Any:
        return QRectF(self.canvas.viewport().rect())

    def paint(self, painter: Any, *_: Any) -> None:
        time_s = self.time_s()
        if time_s is None:
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.canvas.font())
        for leg, pixel in self.places(time_s):
            if leg.flies:
                _draw_drone(painter, pixel)
            else:
                _draw_tag(painter, pixel, leg.vehicle, COLOURS["drive"])
        large = QFont(self.canvas.font())
        large.setPointSize(20)
        painter.setFont(large)
        _draw_tag(painter, QPointF(70, 34), self.clock_text(time_s), "#282828")


def _draw_drone(painter: Any, pixel: Any) -> None:
    painter.setPen(QPen(QColor("white"), 1))
    painter.setBrush(QColor(COLOURS["flight"]).darker(130))
    for rotor in (QPointF(-4, -4), QPointF(4, -4), QPointF(-4, 4), QPointF(4, 4)):
        painter.drawEllipse(pixel + rotor, 4, 4)


def _draw_tag(painter: Any, pixel: Any, text: str, colour: str) -> None:
    box = QRectF(painter.fontMetrics().boundingRect(text)).adjusted(-6, -2, 6, 2)
    box.moveCenter(pixel)
    painter.setPen(QPen(QColor("white"), 1.5))
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(box, 5, 5)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
