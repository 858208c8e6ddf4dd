"""The Windows code page of a text that is not UTF-8."""

import re
import unicodedata

CODE_PAGES = ["gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
ENOUGH_CHARACTERS = 30
"""With this many different ones, the detector can be relied on to tell Chinese from Korean."""

# Western text has its accents one or two at a time, among plain letters.
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")
# Nearly every syllable of a Korean name or label is spelt so, and under half of those that GBK's bytes make.
_PLAIN_SYLLABLE = re.compile(
    r"HANGUL SYLLABLE [GNDRMBSJCKTPH]?(?:A|AE|EO|E|YEO|YA|YE|O|WA|OE|YO|U|WEO|YU|EU|YI|I)(?:G|N|L|M|B|NG)?"
)
_SPACED_WORDS = re.compile("[가-힣]{2} [가-힣]{2}")  # Chinese has no spaces between its words.


def foreign_code_page(head: bytes) -> str | None:
    """None for Western text: lone accents and currency signs are too few to detect a code page by."""
    if not _FOREIGN_WORD.search(head):
        return None
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in head.splitlines() if not line.isascii())
    best = from_bytes(lines, cp_isolation=CODE_PAGES).best()
    if best is None:
        return None
    return (
        _chinese_or_korean(lines, best.encoding) if best.encoding in ("gb18030", "cp949") else best.encoding
    )


def _chinese_or_korean(content: bytes, detected: str) -> str:
    """Their everyday characters use the same bytes, so a few words are valid in both."""
    try:
        content.decode("gb2312")
        text = content.decode("euc_kr")
    except UnicodeDecodeError:
        return detected
    letters = {char for char in text if char.isalpha() and not char.isascii()}
    if len(letters) >= ENOUGH_CHARACTERS:
        return detected
    names = [unicodedata.name(char, "") for char in letters]
    is_plain = sum(bool(_PLAIN_SYLLABLE.fullmatch(name)) for name in names) > 0.8 * len(names)
    is_spaced = all(name.startswith("HANGUL") for name in names) and _SPACED_WORDS.search(text)
    return "cp949" if is_plain or is_spaced else "gb18030"
