"""Decoding text files as people's editors and spreadsheets save them."""

import codecs
import re

from erpstudio.errors import UserError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has few accented letters in a row, and no symbol inside a word. Other code pages read as 1252 do.
_NOT_WESTERN = re.compile(
    r"[\x80-\x9f\ufffd]|[^\x00-\x7f]{4}|[À-ÿ]{3}|[¡¢¤¦¨][À-ÿ](?![A-Za-z])|[A-Za-z][³¹¿£¥¾ˆ][a-z]|[a-z][ŽŸŠŒ][a-z]"
)


def _encoding(data: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mostly_utf8(data: bytes) -> bool:
    special = re.findall(r"[^\x00-\x7f]", data.decode("utf-8", errors="replace"))
    return special.count("\ufffd") <= len(special) / 2


def decode_text(data: bytes, where: object, notes: list[str] | None = None) -> str:
    """Return the text in UTF-8, UTF-16 or UTF-32, or in Windows-1252 where it reads as a Western language.

    Line ends become ``\\n``. `where` names the file in messages. A guess at the code page is told in `notes`.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise UserError(f"{where} begins as {encoding.upper()} but is damaged. Save it again as UTF-8.") from error
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text and _mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise UserError(f"{where} is UTF-8, but line {line} is not. Type its special characters again.") from error
        if "\0" not in text and (odd := _NOT_WESTERN.search(text)):
            line = text.count("\n", 0, odd.start()) + 1
            raise UserError(
                f"{where}, line {line}, is in a code page that cannot be told from the file. Save it as UTF-8."
            ) from error
        if notes is not None:
            notes.append(f"{where} is not UTF-8 and was read as Windows-1252. If accents look wrong, save it as UTF-8.")
    if "\0" in text.rstrip("\0"):
        raise UserError(f"{where} is not a text file.")
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
