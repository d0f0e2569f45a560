"""Bytes as text."""

import codecs
import re
import unicodedata

import numpy as np

from countlib.errors import DataError, DataWarning, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_INVISIBLE = [*range(9), 11, 12, *range(14, 32), *range(127, 160), 0xFEFF, 0x200B, 0x2060]
_REPLACED = dict.fromkeys(map(chr, _INVISIBLE), "") | dict.fromkeys("\u00a0\u2007\u202f", " ")


def decode(content: bytes, encoding: str | None, guess_aloud: bool = True) -> str:
    """The text, cleaned, with plain line ends."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not (encoding or marked) and (start := content[:1000]).count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    _require_text(content, marked or encoding)
    try:
        text = content.decode(marked or encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding or marked or _is_mostly_utf8(content):
            raise DataError(
                f"line {line} is not in {marked or encoding or 'UTF-8'}. Retype its accented "
                "letters, or pass the right encoding=."
            ) from None
        text = _guess(content, guess_aloud)
    if "\r" in text:
        text = text.replace("\r\n", "\n") if "\r\r" not in text[:10_000] else text
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    return text if text.isascii() and not _has_controls(content) else clean(text)


def clean(text: str) -> str:
    """With whole accented letters, plain spaces, and no invisible characters."""
    if len(text) < 200 and text.isascii() and text.isprintable():
        return text
    if "\x1b" in text:
        text = _COLOURS.sub("", text)
    # A search for each character is many times quicker than one regular expression.
    for character, plain in _REPLACED.items():
        if character in text:
            text = text.replace(character, plain)
    return unicodedata.normalize("NFC", text)


def _has_controls(content: bytes) -> bool:
    usual = [code for code in b"\t\n\r" if code in content]
    for codes in np.array_split(np.frombuffer(content, np.uint8), 1 + len(content) // 500_000):
        if np.count_nonzero(codes < 32) > sum(np.count_nonzero(codes == code) for code in usual):
            return True
    return b"\x7f" in content


def _require_text(content: bytes, encoding: str | None) -> None:
    start = content[:20_000].decode(encoding or "utf-8", "replace").rstrip("\0")
    start = _COLOURS.sub("", start)
    odd = len(re.findall(r"[\x00-\x08\x0e-\x19\x1b-\x1f\ue000-\uf8ff]", start))
    # Binary data that is read as UTF-16 has few control characters, but no line ends either.
    is_wide = (encoding or "").replace("_", "-").lower().startswith(("utf-16", "utf-32"))
    if odd > max(3, len(start) / 100) or (is_wide and start and not re.search("[\r\n,;\t]", start)):
        raise DataError(
            "it is binary data, and not a table in text. Save the table as CSV or xlsx."
        )


def _is_mostly_utf8(content: bytes) -> bool:
    text = content[:1_000_000].decode("utf-8", errors="replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - bad > 3 * bad


def _guess(content: bytes, aloud: bool) -> str:
    import chardet  # noqa: PLC0415 (slow to import)

    accented = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(dict.fromkeys(accented))[:50_000]
    # A detector needs some text to go on. A few lone accents are most often Western European.
    few = len(re.findall(rb"[\x80-\xff]", sample)) < 4
    detected = chardet.detect(sample)["encoding"] or "cp1252"
    if not re.search(rb"[\x80-\xff]{2}", sample):  # lone accents, which are not East Asian
        few |= len(sample.decode(detected, "ignore")) < len(sample)
    for encoding in ["cp1252"] * few + [detected]:
        try:
            text = content.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            continue
        if sample.decode(encoding, "replace") == sample.decode("cp1252", "replace"):
            encoding = "cp1252"  # of several that agree, the familiar name
        example = re.search(r"\w{0,15}[^\x00-\x7f]\w{0,15}", text)
        if aloud and example:
            warn(
                f"The file is not in UTF-8, and was read as {encoding}. If {example[0]!r} is "
                "garbled, pass the right encoding=.",
                DataWarning,
            )
        return text
    raise DataError("its encoding is unknown. Save it as UTF-8, or pass encoding=.")
