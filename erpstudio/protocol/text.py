"""Text as people's computers write it: the encoding of a file, and the two Unicode forms of a name."""

import codecs
import re
import unicodedata
from collections.abc import Collection, Iterable

from erpstudio.errors import UserError, listing

_BYTE_ORDER_MARKS = (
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
_FIF_ESCAPE = re.compile(r"&#(\d{3,4});")
"""How MNE writes a character outside Latin-1, such as a combining accent, in a FIF file. It reads it back so."""


def _encoding(data: bytes) -> str | None:
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None):
        return marked
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:  # every other byte is zero, give or take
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


def composed(text: str) -> str:
    """Return a text in the form that keyboards type, NFC. In NFD, which macOS gives folders, é is two characters."""
    return unicodedata.normalize("NFC", _FIF_ESCAPE.sub(lambda match: chr(int(match[1])), text))


def spelled_as(name: str, known: Collection[str]) -> str:
    """Return the known name that this is in either form, or else the name. Stored names thus never change."""
    if name in known or (name.isascii() and "&#" not in name):
        return name
    return next((other for other in known if composed(other) == composed(name)), name)


def with_new_names(known: Iterable[str], names: Iterable[str]) -> set[str]:
    """Add the names that are not known in either form. Of a new one that comes in both, the shorter is taken."""
    found = set(known)
    for name in sorted(set(names), key=lambda name: (len(name), name)):
        found.add(spelled_as(name, found))
    return found


def form_advice(names: Iterable[str], known: Collection[str]) -> str:
    """Return a sentence to add to a message that would else call two names different which look the same."""
    twins = [twin for name in names if (twin := spelled_as(name, known)) != name]
    return f" The name {listing(twins)} has its accents in another Unicode form: copy it from here." if twins else ""
