"""Excel sheets as numbered rows. Only filled cells are visited, however far a format reaches."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any
from xml.etree.ElementTree import ParseError

import openpyxl
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils import range_boundaries

from geodelivery.errors import InputError
from geodelivery.read.input_source import Source

Rows = list[tuple[int, list[Any]]]


def read_sheets(source: Source) -> dict[str, Rows]:
    try:
        with warnings.catch_warnings(), closing(_open(source, data_only=True)) as book:
            warnings.simplefilter("ignore")  # It warns of styles and extensions that it drops.
            return {sheet.title: _rows(sheet, source) for sheet in book.worksheets}
    except (OSError, KeyError, ValueError, ParseError, zipfile.BadZipFile) as error:
        raise InputError(f"{source.label}: is not an Excel workbook ({error}). Save it as .xlsx or .csv.") from None


def _open(source: Source, data_only: bool) -> Any:
    return openpyxl.load_workbook(source.file, read_only=True, data_only=data_only)


def _filled(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()
    return (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)


def _rows(sheet: Any, source: Source) -> Rows:
    cells = {(cell.row, cell.column): _shown(cell) for cell in _filled(sheet)}
    with sheet._get_source() as file:  # The streaming reader tells neither of formulas nor of merged cells.
        markup = file.read()
    if re.search(rb'<c r="\w+"(?: s="\d+")?><f[ >][^<]*</f>(?:<v ?/>|<v></v>)?</c>', markup):
        # A formula that was never worked out is kept as text, so that it cannot pass for an empty cell.
        with closing(_open(source, data_only=False)) as book:
            cells = {(cell.row, cell.column): cell.value for cell in _filled(book[sheet.title])} | cells
    filled_rows = {row for row, _ in cells}
    for merged in re.findall(rb'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', markup):
        column, top, _, bottom = range_boundaries(merged.decode())
        for row in range(top + 1, bottom + 1) if (top, column) in cells else ():
            if row in filled_rows:
                cells[row, column] = cells[top, column]
    rows: dict[int, list[Any]] = {}
    for (row, column), value in sorted(cells.items()):
        row_cells = rows.setdefault(row, [])
        row_cells += [None] * (column - 1 - len(row_cells)) + [value]
    width = max(map(len, rows.values()), default=0)
    return [(number, row + [None] * (width - len(row))) for number, row in rows.items()]


def _shown(cell: Any) -> Any:
    """A cell's value as its format shows it: with leading zeros, or as a date with no time."""
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, dt.datetime) and value.year <= 1900:  # 24:00 is stored as one day after Excel's origin.
        return value.time()
    if (
        isinstance(value, dt.datetime)
        and value.time() == dt.time(0)
        and is_datetime(cell.number_format.lower()) == "date"
    ):
        return value.date()
    return value
