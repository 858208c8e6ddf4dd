"""Bytes to text, whichever program saved them."""

import codecs
import re

from app.readers.context import Context, NotRecognised
from app.readers.files.code_pages import foreign_code_page
from app.readers.source import Source

SAMPLE_BYTES = 65_536

# UTF-32 comes first, since its mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel file; save it as xlsx or CSV",
    b"%PDF": "this is a PDF; download the data as CSV",
    b"PAR1": "this is a Parquet file; save it as CSV",
    b"7z\xbc\xaf": "this is a 7z archive; unpack it first",
    b"Rar!": "this is a RAR archive; unpack it first",
}
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_CODE_FENCE = re.compile(r"\A\s*```[a-z]*|```\s*\Z")


def decode(source: Source, context: Context) -> str:
    """The text, with `\\n` as its only line end."""
    text = _characters(source, context).lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _characters(source: Source, context: Context) -> str:
    content = source.content
    if wide := _wide_encoding(content):
        return content.decode(wide, "replace")
    for magic, advice in _OTHER_FILES.items():
        if content.startswith(magic):
            raise NotRecognised(advice, field=source.label)
    head = content[:SAMPLE_BYTES]
    if len(_CONTROL_BYTES.findall(head)) > len(head) / 30:
        raise NotRecognised("this is not text, a workbook or an archive", field=source.label)
    try:
        return content.decode()
    except UnicodeDecodeError:
        pass
    code_page = foreign_code_page(head)
    context.note(
        f"The text is not UTF-8; it was read as {code_page or 'Windows-1252'}. "
        "If a name looks wrong, save the file as UTF-8."
    )
    if code_page:
        return content.decode(code_page, "replace")
    # What is valid UTF-8 stays so: a file that was edited twice may hold both.
    return content.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
