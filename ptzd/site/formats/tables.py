"""The one reader of tables, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from ptzd.errors import suggest
from ptzd.site.diagnostics import Diagnostic, Located, SiteError
from ptzd.site.formats.numbers import NumberStyle
from ptzd.site.formats.text import read_text

MAX_ROWS = 200_000
_DELIMITERS = ",;\t|"
_LINES_ABOVE_THE_HEADER = 100
_SYNONYMS = {
    "latitude": "lat",
    "longitude": "lon",
    "long": "lon",
    "lng": "lon",
    "alt": "z",
    "altitude": "z",
    "elevation": "z",
}


def key_of(heading: str) -> str:
    """`Max gap (s)` and `maxGap` are both `max_gap`."""
    bare = re.sub(
        r"\s*[(\[](m|s|px|deg|°|metres|meters|seconds|degrees|px/m|deg/s)[)\]]\s*$", "", heading, flags=re.I
    )
    key = re.sub(
        r"[\s_-]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", bare).strip(" \t\xa0\u200b\ufeff\"'")
    ).lower()
    return _SYNONYMS.get(key, key)


def read_table(
    path: Path, required: Collection[str], known: Collection[str], numeric: Collection[str]
) -> list[Located]:
    """A mapping for each row, without its empty cells. Numbers are still text, with a point for decimals."""
    text = read_text(path)
    file = str(path)
    delimiter, header_line, keys = _find_header(text, file, required, known)
    rows, problems = [], []
    for line, cells in _records(text, file, delimiter):
        if line <= header_line or not any(cells) or _repeats_the_header(cells, keys):
            continue
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        row = Located(file, line)
        row.update((key, cell) for key, cell in zip(keys, cells, strict=False) if cell and key)
        if any(cells[len(keys) :]):
            cause = (
                "decimal commas need semicolons between the columns, or quotes"
                if delimiter == ","
                else "quote it"
            )
            problems.append(
                Diagnostic(file, line, f"more cells than the header has; a cell holds {delimiter!r}: {cause}")
            )
        rows.append(row)
        if len(rows) > MAX_ROWS:
            raise SiteError(Diagnostic(file, line, f"more than the limit of {MAX_ROWS:,} rows"))
    problems += _plain_numbers(rows, [key for key in keys if key in numeric], delimiter)
    if problems:
        raise SiteError(*problems)
    return rows


def _repeats_the_header(cells: list[str], keys: list[str]) -> bool:
    """As where two exports were joined. The first test only saves time."""
    return not cells[:2][-1][-1:].isdigit() and list(map(key_of, cells[:2])) == keys[:2]


def _records(text: str, file: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any("\n" in cell and delimiter in cell for cell in cells[-1:]) and text.count('"') % 2:
                raise csv.Error("a quote is never closed")
            yield line, [_unwrapped(cell.strip().strip("\u200b")) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise SiteError(
            Diagnostic(file, line, f"cannot be read as a table: {error}; check the quotes")
        ) from None


def _unwrapped(cell: str) -> str:
    """Spreadsheets keep a leading zero by writing ="012"."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _find_header(
    text: str, file: str, required: Collection[str], known: Collection[str]
) -> tuple[str, int, list[str]]:
    top = [
        line[:10_000].replace("\0", "")
        for line in text.split("\n", _LINES_ABOVE_THE_HEADER)[:_LINES_ABOVE_THE_HEADER]
    ]
    spellings = {key.replace("_", ""): key for key in known}
    candidates = [
        (delimiter, number, [spellings.get(key.replace("_", ""), key) for key in map(key_of, cells)])
        for number, line in enumerate(top, 1)
        for delimiter in _DELIMITERS
        for cells in csv.reader([line.lstrip("# ")], delimiter=delimiter, skipinitialspace=True)
    ]
    delimiter, line, keys = max(candidates, key=lambda own: len(set(own[2]).intersection(known)))
    if missing := [key for key in required if key not in keys]:
        others = [key for key in keys if key and key not in known]
        hint = suggest(missing[0], others) if others and set(keys).intersection(known) else ""
        advice = f"{missing[0]}: {hint}" if hint.startswith("did") else f"it needs {', '.join(required)}"
        raise SiteError(Diagnostic(file, line, f"the header row lacks {', '.join(missing)}; {advice}"))
    if repeated := [key for key in known if keys.count(key) > 1]:
        raise SiteError(Diagnostic(file, line, f"the column {repeated[0]} is there twice; remove one"))
    return delimiter, line, keys


def _plain_numbers(rows: list[Located], keys: list[str], delimiter: str) -> Iterator[Diagnostic]:
    style = NumberStyle.of((row[key] for row in rows for key in keys if key in row), delimiter)
    for row in rows:
        for key in keys:
            try:
                if key in row:
                    row[key] = style.plain(row[key])
            except ValueError as error:
                yield row.problem((key,), str(error))
