"""A sheet of an xlsx workbook, as the text of a table."""

import csv
import io
import warnings
import zipfile
from datetime import time, timedelta
from pathlib import Path
from typing import Any

from ptzd.errors import suggest
from ptzd.site.diagnostics import Diagnostic, SiteError
from ptzd.site.formats.text import MAX_BYTES, read_bytes

SUFFIXES = (".xlsx", ".xlsm")
_MOST_UNPACKED = 8 * MAX_BYTES
_MOST_COLUMNS = 500


class Workbook:
    """The sheets of an xlsx file. Opening one raises SiteError if it cannot be read."""

    def __init__(self, path: Path, most_rows: int) -> None:
        self._file = str(path)
        content = read_bytes(path)
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                    raise self._error(f"unpacks to more than the limit of {_MOST_UNPACKED >> 20} MB")
            self._values, self._formulas = (
                _sheets(content, most_rows, values=as_values) for as_values in (True, False)
            )
        except SiteError:
            raise
        except Exception:  # openpyxl lets through whatever its parsers raise
            raise self._error("is no xlsx workbook, or has a password; save it as xlsx or CSV") from None
        self.sheets = [name for name, rows in self._values.items() if any(map(any, rows))]
        """Those that hold something."""
        if not self.sheets:
            raise self._error("is empty")

    def choose(self, asked: str, usual: str = "") -> str:
        """Return the sheet that was asked for, or else the usual one, or else the longest."""
        by_name = {name.strip().lower(): name for name in self.sheets}
        if asked and asked.lower() not in by_name:
            raise self._error(f"has no sheet called {asked!r}; {suggest(asked, self.sheets)}")
        return by_name.get(
            (asked or usual).lower(), max(self.sheets, key=lambda name: len(self._values[name]))
        )

    def text(self, sheet: str) -> str:
        """Return a sheet as CSV, with a line for each row, so that lines are numbered as rows are."""
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        for number, (values, written) in enumerate(
            zip(self._values[sheet], self._formulas[sheet], strict=True), 1
        ):
            if any(
                value is None and str(formula).startswith("=")
                for value, formula in zip(values, written, strict=True)
            ):
                raise self._error(
                    "a formula has no saved result; open the workbook and save it again", number
                )
            writer.writerow(map(_as_text, values))
        return text.getvalue()

    def _error(self, message: str, line: int = 0) -> SiteError:
        return SiteError(Diagnostic(self._file, line, message))


def _sheets(content: bytes, most_rows: int, *, values: bool) -> dict[str, list[list[Any]]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
        found = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = zip(range(most_rows + 200), sheet.iter_rows(), strict=False)
            found[sheet.title] = [[_value(cell) for cell in row[:_MOST_COLUMNS]] for _, row in rows]
        return found


def _value(cell: Any) -> Any:
    return (
        "" if cell.value is None and cell.data_type == "str" else cell.value
    )  # a formula that gives no text


def _as_text(value: Any) -> str:
    match value:
        case None:
            return ""
        case time():
            return f"{value.hour}h{value.minute}m{value.second}s"
        case timedelta():
            return f"{value.total_seconds():g}s"
        case float():
            return f"{value:.0f}" if value.is_integer() else f"{value:.10f}"  # never taken for thousands
    return " ".join(str(value).splitlines())
