"""From a user's file to text, in whichever encoding it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from ptzd.site.diagnostics import Diagnostic, SiteError

MAX_BYTES = 32 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}"  # another alphabet
    r"|[A-Za-z][¡-³µ-¿×÷ƒ†‡ˆ‰‹˜™›„‚][A-Za-z]"  # noqa: RUF001  # a symbol where a letter belongs
    r"|[a-z][À-ÞŽŠŒŸ]"  # a capital inside a word
)


def read_bytes(path: Path) -> bytes:
    """Read a user's file, up to the size limit. Raises SiteError."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", "it is no file name")
        raise SiteError(Diagnostic(str(path), 0, f"cannot be read: {reason}; check the path")) from None
    if len(content) > MAX_BYTES:
        raise SiteError(Diagnostic(str(path), 0, f"is larger than the limit of {MAX_BYTES >> 20} MB"))
    return content


def read_text(path: Path) -> str:
    """Read a user's file as text, in whichever encoding it has. Raises SiteError."""
    return decode(read_bytes(path), str(path))


def decode(content: bytes, file: str, declared: str | None = None) -> str:
    """Decode a file's bytes. Lines then end in a newline alone, and accents are composed as when typed."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SiteError(
            Diagnostic(
                file, 0, "is a workbook or an archive; save the sheet as CSV, or as xlsx with that ending"
            )
        )
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked(
        content, declared
    )
    try:
        text = content.decode(encoding)
    except (UnicodeDecodeError, LookupError) as error:
        text = content.decode("cp1252", "replace")
        odd = _NOT_WESTERN.search(text) or re.search("\ufffd|Ã[\x80-\xbf]", text)
        if odd or encoding != "utf-8":
            line = text.count("\n", 0, odd.start() if odd else getattr(error, "start", 0)) + 1
            raise SiteError(
                Diagnostic(file, line, "the encoding is not UTF-8 and cannot be told; save the file as UTF-8")
            ) from None
    return unicodedata.normalize("NFC", re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a")))


def _unmarked(content: bytes, declared: str | None) -> str:
    start = content[:400]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) // 4 else (declared or "utf-8").lower()
