"""Numbers as different countries write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\u2019 \xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_PLAIN = re.compile(r"-?\d+(?:\.\d{1,2}|\.\d{4,})?")


@dataclass(frozen=True)
class NumberStyle:
    """How one file writes its numbers."""

    marks: frozenset[str]
    """The decimal marks that the file's unmistakable numbers use."""
    delimiter: str

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "NumberStyle":
        """Find the decimal marks that these cells use."""
        marks = set()
        for cell in cells:
            if not cell.isdigit() and not _EITHER_WAY.fullmatch(cell):
                decimal = _DECIMAL.fullmatch(cell)
                grouped = _GROUPED.fullmatch(cell)
                marks.add(decimal[1] if decimal else grouped[2] if grouped else None)
        return cls(frozenset(filter(None, marks)), delimiter)

    def plain(self, cell: str) -> str:
        """Rewrite a number with a decimal point and no grouping. Raises ValueError if it could mean two things.

        Text that is no number is left for the model to judge.
        """
        if _PLAIN.fullmatch(cell):
            return cell
        cell = cell.replace("\u2212", "-").replace("\u2013", "-")
        if _EITHER_WAY.fullmatch(cell):
            mark = "," if "," in cell else "."
            usual = mark == "." or self.delimiter == ";"
            if self.marks == {mark} or (not self.marks and usual):
                return cell.replace(",", ".")
            whole, decimal = cell.replace(mark, ""), cell.replace(",", ".")
            raise ValueError(
                f"{cell} could mean {decimal} or {whole}; use one decimal mark, and no thousands separators"
            )
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        return re.sub(r"(?<=\d),(?=\d)|^,(?=\d)", ".", cell) if cell.count(",") == 1 else cell
