"""What the buttons of the result page do."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ..engine.process import EngineError, Watch
from ..engine.program import Engine
from ..printing.layout import add_layout
from ..results import editing
from ..results.result import Result, warnings_in
from .host import Host
from .messages import Level
from .result_page.edit_table import EditTable
from .result_page.export_dialog import REPORT, ExportDialog, export_target
from .widgets import push_button

_MOST_VIOLATIONS_SHOWN = 10
_KEPT = "kept-addresses.csv"


def _show_file(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


class ResultActions:
    def __init__(self, panel: Host) -> None:
        self.panel = panel
        self.table = EditTable(panel.iface)
        actions: dict[str, Callable[[Result], None]] = {
            "Report": lambda result: self.export(result, REPORT, result.path.parent),
            "Export…": self.ask_to_export,
            "Check": self.check,
            "Edit": self.edit,
            "Retime": self.retime,
            "Keep positions": self.keep,
            "Print layout": self.lay_out,
        }
        for text, action in actions.items():
            panel.view.buttons[text].clicked.connect(lambda _, action=action: self._do(action))

    def _do(self, action: Callable[[Result], None]) -> None:
        try:
            if self.panel.view.result is not None:
                action(self.panel.view.result)
        except EngineError as error:
            self.panel.report(error)

    def ask_to_export(self, shown: Result) -> None:
        def export(plan: Result) -> None:
            self.export(plan, dialog.to, Path(dialog.folder.filePath() or plan.path.parent), dialog.arguments())

        dialog = ExportDialog(self.panel, self.panel.page.schema, shown.path.parent)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(lambda: self._do(export))
        dialog.open()

    def export(self, result: Result, to: str, folder: Path, options: Sequence[str] = ()) -> None:
        if editing.has_edits(result):
            raise EngineError("The plan has edits that are not timed yet. Press Retime first, or discard them.")
        target = export_target(result.path, to, folder)
        arguments = [result.path, f"--to={to}", f"--output={target}", *options]

        def done(answer: dict[str, Any]) -> None:
            notes = (answer.get("notes") or "").splitlines()
            level = Level.Critical if warnings_in(answer.get("notes")) else Level.Success
            shown = target if target.is_dir() else target.parent
            offer = push_button("Show the folder", lambda: _show_file(shown))
            self.panel.say("\n".join([*notes, f"Wrote {target}"]), level, offer)
            if to == REPORT:
                _show_file(target)

        self.panel.worker.with_engine(lambda engine, watch: engine.call("export", arguments, watch), done)

    def lay_out(self, result: Result) -> None:
        """Open a print layout of a result.

        Of the set-up's layers only the roads stay on the page. The result shows the rest in its own way.
        """
        pickers = self.panel.page.data.pickers
        inputs = {picker.wanted.get("layer_id", "") for role in pickers if role != "roads" for picker in pickers[role]}
        self.panel.iface.openLayoutDesigner(add_layout(result, inputs))

    def check(self, plan: Result) -> None:
        name = plan.path.name
        scratch = tempfile.TemporaryDirectory(prefix="geodelivery-")
        copy = editing.copy_with_edits(plan, Path(scratch.name))

        def work(engine: Engine, watch: Watch) -> Any:
            with scratch:
                return engine.call("check", [copy], watch)

        def done(answer: dict[str, Any]) -> None:
            faults = [violation["message"] for violation in answer["violations"]]
            if not faults:
                self.panel.say(f"{name} passes every check.", Level.Success)
                return
            lines = [f"{name} fails its check. After editing, press Retime.", *faults[:_MOST_VIOLATIONS_SHOWN]]
            if len(faults) > _MOST_VIOLATIONS_SHOWN:
                lines.append(f"... and {len(faults) - _MOST_VIOLATIONS_SHOWN} more.")
            self.panel.say("\n".join(lines), Level.Critical)

        self.panel.worker.with_engine(work, done)

    def keep(self, plan: Result) -> None:
        """The file that they go into becomes the first of the set-up's addresses."""
        scratch = tempfile.TemporaryDirectory(prefix="geodelivery-")
        copy, book = editing.copy_with_edits(plan, Path(scratch.name)), self.panel.folder() / _KEPT

        def work(engine: Engine, watch: Watch) -> Any:
            with scratch:
                return engine.call("keep", [copy, f"--output={book}"], watch)

        def done(answer: dict[str, Any]) -> None:
            state = self.panel.page.state()
            others = [entry for entry in state["data"]["addresses"] if entry.get("entry", {}).get("path") != str(book)]
            state["data"]["addresses"] = [{"entry": {"path": str(book)}}, *others]
            self.panel.page.set_state(state)
            plan.layers["geocoded"].rollBack()
            self.panel.say(
                f"Positions kept: {answer['kept']}, in {book}. Press Run to plan with them.\n{answer['notes']}".strip(),
                Level.Success,
            )

        self.panel.worker.with_engine(work, done)

    def edit(self, plan: Result) -> None:
        deliveries = plan.layers["deliveries"]
        if not (deliveries.isEditable() or deliveries.startEditing()):
            raise EngineError(f"{plan.path} cannot be edited. Copy it to a folder of your own, and open that.")
        self.panel.iface.setActiveLayer(deliveries)
        self.table.show(deliveries)

    def retime(self, plan: Result) -> None:
        """The edits move to the new plan. If it is refused, they stay to be corrected."""
        taken = editing.pending_choices(plan)

        def end_editing() -> None:
            if self.panel.view.result is plan and editing.pending_choices(plan) == taken:
                for name in taken:
                    plan.layers[name].rollBack()
                self.table.close()

        self.panel.run_task("retime", lambda scratch: [editing.copy_with_edits(plan, scratch)], end_editing)
