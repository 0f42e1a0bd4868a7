"""Delimited text and spreadsheets to tables whose cells are still as they were typed."""

import csv
import io
import re
import zipfile
from typing import Any

import pandas as pd

from geodelivery.model.errors import InputError, some, suggest
from geodelivery.read import values
from geodelivery.read.source import Source
from geodelivery.read.text import read_text

TEXT_SUFFIXES = {".csv", ".tsv", ".txt", ".tab"}
EXCEL_SUFFIXES = {".xlsx", ".xlsm"}

_HEADER_WITHIN = 30
_Rows = list[tuple[int, list[Any]]]


def read_delimited(source: Source, known: set[str], notes: list[str]) -> tuple[pd.DataFrame, str]:
    """A table indexed by line number, and its delimiter. `known` headers tell the header from a title above it."""
    text = read_text(source.file, notes, source.encoding)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    head = "\n".join(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
    delimiter = max(",;\t|", key=lambda mark: _header(_split(head, mark, source, strict=False), known)[0])
    return _frame(_split(text, delimiter, source, strict=True), known, source), delimiter


def _split(text: str, delimiter: str, source: Source, strict: bool) -> _Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: _Rows = []
    line = 1
    for cells in reader:
        rows.append((line, cells))
        line = reader.line_num + 1
    # A quote that is never closed swallows every later row into one cell.
    if strict and rows and text.count('"') % 2 and any("\n" in cell.strip() for cell in rows[-1][1]):
        raise InputError(f"{source.label}, row {rows[-1][0]}: a quotation mark is never closed. Close or remove it.")
    return rows


def read_excel(source: Source, known: set[str]) -> pd.DataFrame:
    """One sheet, indexed by row number: the one named as `layer`, or the only one with known headers."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(source.file, data_only=True)
    except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{source.label}: is not an Excel workbook ({error}). Save it as .xlsx or .csv.") from None
    sheets = {
        sheet.title: [(number, [_shown(cell) for cell in row]) for number, row in enumerate(sheet.iter_rows(), 1)]
        for sheet in book.worksheets
    }
    if source.layer and source.layer not in sheets:
        raise InputError(f"{source.label}: no such sheet. {suggest(source.layer, sheets)}")
    fitting = [source.layer] if source.layer else [name for name in sheets if _header(sheets[name], known)[0][0] > 1]
    if len(fitting) > 1:
        raise InputError(f'{source.label}: has the sheets {some(fitting)}. Choose one with layer = "{fitting[0]}".')
    return _frame(sheets[fitting[0] if fitting else next(iter(sheets))], known, source)


def _shown(cell: Any) -> Any:
    """A cell's value, with the leading zeros that its format shows."""
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _header(rows: _Rows, known: set[str]) -> tuple[tuple[int, int], int]:
    """How well the best header row fits (known names, filled cells), and its position."""
    best, position = (0, 0), 0
    for index, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
        names = {values.key(cell) for cell in cells if not values.is_blank(cell)}
        fit = (len(names & known), len(names))
        if fit[0] > best[0] or (fit[0] == best[0] == 0 and best[1] < 2 <= fit[1]):
            best, position = fit, index
    return best, position


def _frame(rows: _Rows, known: set[str], source: Source) -> pd.DataFrame:
    rows = [row for row in rows if not all(values.is_blank(cell) for cell in row[1])]
    if not rows:
        raise InputError(f"{source.label}: is empty. It needs a row of column names, and rows below it.")
    start = _header(rows, known)[1]
    header, body = rows[start][1], rows[start + 1 :]
    body = [row for row in body if row[1] != header and not _is_comment(row[1], header)]
    for line, cells in body:
        if not all(values.is_blank(cell) for cell in cells[len(header) :]):
            raise InputError(
                f"{source.label}, row {line}: has {len(cells)} cells under {len(header)} column names. "
                "Put quotes around values that contain the delimiter, such as decimal commas."
            )
    names = [f"column_{n}" if values.is_blank(name) else str(name).strip() for n, name in enumerate(header, 1)]
    padded = [(cells + [None] * len(header))[: len(header)] for _, cells in body]
    frame = pd.DataFrame(padded, columns=names, index=[line for line, _ in body], dtype=object)
    used = [
        not values.is_blank(name) or not frame.iloc[:, n].map(values.is_blank).all() for n, name in enumerate(header)
    ]
    return frame.loc[:, used]


def _is_comment(cells: list[Any], header: list[Any]) -> bool:
    return len(header) > 1 and str(cells[0]).startswith("#") and all(values.is_blank(cell) for cell in cells[1:])
