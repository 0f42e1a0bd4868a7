"""Delimited text and spreadsheets to tables whose cells are still as they were typed."""

import csv
import io
import itertools
import math
import re
from typing import Any

import pandas as pd

from geodelivery.errors import InputError, some, suggest
from geodelivery.read.input_source import Source
from geodelivery.read.tables import headers, values
from geodelivery.read.tables.encoding import read_text
from geodelivery.settings.units import UNITS

TEXT_SUFFIXES = {".csv", ".tsv", ".txt", ".tab"}
EXCEL_SUFFIXES = {".xlsx", ".xlsm"}

_HEADER_WITHIN = 30
_OTHER_UNITS = {"", "deg", "degrees", "hhmm", "pcs", "text", "unit", "units"}
_POSITIONS = {"x", "y", "easting", "northing"}
_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "somme", "totale", "totaal"}
_Rows = list[tuple[int, list[Any]]]


def read_delimited(source: Source, known: set[str], notes: list[str]) -> tuple[pd.DataFrame, str]:
    """A table indexed by line number, and its delimiter. `known` headers tell the header from a title above it."""
    text = read_text(source.file, notes, source.encoding)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    head = "\n".join(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
    delimiter = max(",;\t|", key=lambda mark: _header(_split(head, mark), known)[0])
    rows = _split(text, delimiter)
    if '"' in text:
        width = len(rows[_header(rows, known)[1]][1])
        rows = _with_every_row(text, rows, delimiter, width, source.label, notes)
    return _frame(rows, known, source, notes), delimiter


def _split(text: str, delimiter: str) -> _Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: _Rows = []
    line = 1
    for cells in reader:
        rows.append((line, cells))
        line = reader.line_num + 1
    return rows


def _with_every_row(text: str, rows: _Rows, delimiter: str, width: int, label: str, notes: list[str]) -> _Rows:
    """A table with all the rows of its text.

    A stray quotation mark swallows cells, or whole rows, up to the next one. One on its own is a ditto mark.
    """
    lines, mark = text.split("\n"), re.escape(delimiter)
    ditto = re.compile(rf'(?:^|(?<={mark})) *" *(?={mark}|$)')
    dittos = []
    while (line := _first_swallowing(lines, rows, delimiter, width)) is not None:
        if line in dittos or not ditto.search(lines[line - 1]):
            raise InputError(f"{label}, row {line}: a quotation mark is never closed. Close or remove it.")
        # One ditto mark seldom comes alone, and each would need the file to be split again.
        for number, line_text in enumerate(lines[line - 1 :], line):
            is_plain = line_text.count(delimiter) == width - 1 and '"' not in ditto.sub("", line_text)
            if number == line or (is_plain and ditto.search(line_text)):
                lines[number - 1] = ditto.sub('""""', line_text)
                dittos.append(number)
        rows = _split("\n".join(lines), delimiter)
    if dittos:
        notes.append(f"{label}: the lone quotation mark in row {some(dittos)} is kept as text.")
    return rows


def _first_swallowing(lines: list[str], rows: _Rows, delimiter: str, width: int) -> int | None:
    """The line of the first row that has run on into other rows, or has lost cells between two lone marks."""
    for (line, cells), (next_line, _) in itertools.pairwise([*rows, (len(lines) + 1, [])]):
        filled = [text for text in lines[line - 1 : next_line - 1] if text.strip()]
        if len(filled) > 1:
            is_unclosed = next_line > len(lines) - 1 and sum(text.count('"') for text in filled) % 2
            if is_unclosed or (width > 1 and all(text.count(delimiter) >= width - 1 for text in filled)):
                return line
        elif len(cells) < width and delimiter in cells and filled[0].count(delimiter) == width - 1:
            return line
    return None


def read_excel(source: Source, known: set[str], notes: list[str]) -> pd.DataFrame:
    """One sheet, indexed by row number: the one named as `layer`, or the only one with known headers."""
    from geodelivery.read.tables.excel import read_sheets

    sheets = read_sheets(source)
    if source.layer and source.layer not in sheets:
        raise InputError(f"{source.label}: no such sheet. {suggest(source.layer, sheets)}")
    fitting = [source.layer] if source.layer else [name for name in sheets if _header(sheets[name], known)[0][0] > 1]
    if len(fitting) > 1:
        raise InputError(f'{source.label}: has the sheets {some(fitting)}. Choose one with layer = "{fitting[0]}".')
    return _frame(sheets[fitting[0] if fitting else next(iter(sheets))], known, source, notes)


def _header(rows: _Rows, known: set[str]) -> tuple[tuple[int, int], int]:
    """How well the best header row fits (known names, filled cells), and its position."""
    best, position = (0, 0), 0
    for index, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
        names = {values.key(cell) for cell in cells if not values.is_blank(cell)}
        fit = (len(names & known), len(names))
        if fit[0] > best[0] or (fit[0] == best[0] == 0 and best[1] < 2 <= fit[1]):
            best, position = fit, index
    return best, position


def _frame(rows: _Rows, known: set[str], source: Source, notes: list[str]) -> pd.DataFrame:
    rows = [row for row in rows if not all(map(values.is_blank, row[1]))]
    if not rows:
        raise InputError(f"{source.label}: is empty. It needs a row of column names, and rows below it.")
    start = _header(rows, known)[1]
    header, body = rows[start][1], rows[start + 1 :]
    body = [row for row in body if row[1] != header and not _is_comment(row[1], header)]
    if body and _is_of_units(body[0][1]):
        header = [_with_unit(name, unit) for name, unit in itertools.zip_longest(header, body.pop(0)[1])]
    if len(body) > 1 and _is_total(body[-1][1], body[:-1]):
        notes.append(f"{source.label}: row {body.pop()[0]} holds totals, and is left out.")
    for line, cells in body:
        if len(cells) > len(header) and not all(map(values.is_blank, cells[len(header) :])):
            raise InputError(
                f"{source.label}, row {line}: has {len(cells)} cells under {len(header)} column names. "
                "Put quotes around values that contain the delimiter, such as decimal commas."
            )
    names = [f"column_{n}" if values.is_blank(name) else str(name).strip() for n, name in enumerate(header, 1)]
    padded = [
        cells if len(cells) == len(header) else (cells + [None] * len(header))[: len(header)] for _, cells in body
    ]
    frame = pd.DataFrame(padded, columns=names, index=[line for line, _ in body], dtype=object)
    used = [
        not values.is_blank(name) or not frame.iloc[:, n].map(values.is_blank).all() for n, name in enumerate(header)
    ]
    return frame.loc[:, used]


def _is_comment(cells: list[Any], header: list[Any]) -> bool:
    return (
        len(header) > 1 and str(cells[0]).startswith(("#", "```")) and all(values.is_blank(cell) for cell in cells[1:])
    )


def _is_of_units(cells: list[Any]) -> bool:
    """Whether a row below the header gives only the columns' units."""
    words = [headers.squeezed(cell) for cell in cells if not values.is_blank(cell)]
    return all(word in UNITS or word in _OTHER_UNITS for word in words)


def _with_unit(name: Any, unit: Any) -> Any:
    """A header with the unit from the row beneath it.

    The unit row's word counts over one in the name, since it is the later to be added.
    """
    if values.is_blank(name) or values.is_blank(unit) or headers.squeezed(unit) not in UNITS:
        return name
    stem, _, last = values.key(name).rpartition("_")
    if stem and last in UNITS:
        return name if last == headers.squeezed(unit) else f"{stem}_{headers.squeezed(unit)}"
    return name if values.key(name) in _POSITIONS else f"{name} ({unit})"


def _is_total(cells: list[Any], above: _Rows) -> bool:
    """Whether a last row is labelled as a total and has the sums to show for it. Total also sells petrol."""
    texts = [values.key(cell) for cell in cells if not values.is_blank(cell) and _plain_number(cell) is None]
    if len(texts) != 1 or texts[0] not in _TOTALS:
        return False
    return all(
        math.isclose(total, sum(_plain_number(row[at]) or 0 for _, row in above if at < len(row)), rel_tol=1e-3)
        for at, total in enumerate(map(_plain_number, cells))
        if total is not None
    )


def _plain_number(cell: Any) -> float | None:
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return None
