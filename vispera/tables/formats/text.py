"""Bytes to text, whichever editor or spreadsheet saved them."""

import codecs
import re
import unicodedata

from vispera.core.errors import BadFile
from vispera.tables.document import Document

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CURRENCIES = str.maketrans({"€": " eur ", "$": " usd ", "£": " gbp "})
_CODE_FENCE = re.compile(r"^```.*$", re.MULTILINE)  # around a table that was pasted from Markdown


def decode(document: Document) -> str:
    """The whole text, with `\\n` line ends and no byte-order mark. Lines keep their numbers.

    UTF-16 and UTF-32 are told by their mark or their zero bytes; what is not UTF-8 is Windows-1252.
    """
    try:
        text = _decode(document.content, final=True)
    except UnicodeError:
        raise BadFile(document.label, "its text is cut short or damaged; save it again as UTF-8") from None
    if "\0" in text:
        raise BadFile(
            document.label, "holds binary data, not text", text.count("\n", 0, text.index("\0")) + 1
        )
    return text


def head(document: Document, size: int = 4096) -> str:
    """The text of the first `size` bytes, for recognising a file. Empty if it is binary; never raises."""
    try:
        text = _decode(document.content[:size], final=False)
    except UnicodeError:
        return ""
    return "" if "\0" in text else text


def normalise(name: str) -> str:
    """A heading as a key: `Método obtención (kWh)` becomes `metodo_obtencion_kwh`, and `€` `eur`."""
    letters = unicodedata.normalize("NFKD", name.translate(_CURRENCIES)).casefold()
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return "_".join(re.findall(r"[^\W_]+", unaccented))


def _decode(content: bytes, *, final: bool) -> str:
    try:
        text = codecs.getincrementaldecoder(_encoding(content))().decode(content, final)
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # files joined with `cat`, or with DOS's `copy`
    return _CODE_FENCE.sub("", text) if "```" in text else text


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = content[0:200:2], content[1:200:2]
    if 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return "utf-8"
