"""Reading a sheet that a spreadsheet saved as plain CSV, in a code page that it does not name."""

import codecs
import difflib
import re
from contextlib import suppress

from countlib.errors import DataError

SAVE_AS_UTF8 = 'In Excel, choose Save As and the type "CSV UTF-8", and run again.'

# Each code page holds a different few of these letters, so a saved heading shows which was used.
_LETTERS = "éñøđřğāжω"
PROBE = f"leave this column {_LETTERS}"
PROBE_START = PROBE.removesuffix(_LETTERS).strip()
_PAGES = ["cp1252", "mac_roman", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850"]
_PAGES += ["cp437", "mac_latin2", "mac_cyrillic", "cp932", "gbk", "cp949"]
_UNLIKELY = re.compile(
    r"[^\x00-\x7fÀ-ÖØ-öø-ÿœŠšŽž\u00a0\u2013\u2014\u2018\u2019“”…«»°±²€£¿¡]"
    r"|[a-zß-ÿ][À-ÞŠŽ]|[A-Z][À-ÞŠŽ][a-z]|[^\x00-\x7f]{3}|\w[…«°±€£¿¡“\u2018][a-z]"
)


def decoded(content: bytes) -> tuple[str, str]:
    """The text, and the encoding that it was saved in."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        with suppress(UnicodeDecodeError):
            return content.decode("utf-16"), "utf-16"
    readings = {}
    for page in ["utf-8", *_PAGES]:
        with suppress(UnicodeDecodeError):
            readings[page] = content.decode(page).removeprefix("\ufeff")
    if "utf-8" in readings:
        text = readings["utf-8"]
        if (found := _probed(text)) and found - set(_LETTERS):
            raise DataError(
                "its accents were garbled when it was opened. Correct any in your new comments, "
                f"delete the column {PROBE_START!r}, and save it. {SAVE_AS_UTF8}"
            )
        is_stripped = found == set() and not content.startswith(codecs.BOM_UTF8)
        return text, "ascii" if is_stripped else "utf-8"
    if PROBE_START.encode() in content:
        pages = [
            page
            for page, text in readings.items()
            if _probed(text) == {letter for letter in _LETTERS if _holds(page, letter)}
        ][:1]
    else:
        pages = [p for p in _PAGES[:2] if p in readings and not _UNLIKELY.search(readings[p])]
    if len(pages) != 1:
        raise DataError(f"it is not in UTF-8, and its accents could be misread. {SAVE_AS_UTF8}")
    return readings[pages[0]], pages[0]


def with_lost_characters(text: str, earlier: str, encoding: str) -> str:
    """`text`, with the characters of its `earlier` version that saving it had replaced."""
    parts = []
    edits = difflib.SequenceMatcher(None, earlier, text, autojunk=False).get_opcodes()
    for _, start, end, new_start, new_end in edits:
        old, new = earlier[start:end], text[new_start:new_end]
        # Excel writes ? or _ for a character that the code page lacks, or else a similar letter.
        is_blanked = set(new) <= set("?_") and not any(one.isascii() for one in old)
        is_similar = len(old) == len(new) and not any(_holds(encoding, one) for one in old)
        is_lost = (is_blanked or is_similar) and len(old) <= len(new) <= 2 * len(old)
        parts.append(old if is_lost else new)
    return "".join(parts)


def _probed(text: str) -> set[str] | None:
    found = re.search(rf"{PROBE_START}([^,;\t\r\n]*)", text)
    return {letter for letter in found[1] if not letter.isascii()} if found else None


def _holds(encoding: str, character: str) -> bool:
    return bool(character.encode(encoding, "ignore"))
