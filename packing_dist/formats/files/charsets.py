"""Detecting the encoding of a text, and converting it to UTF-8."""

import codecs
import io
import re
from itertools import islice

from packing_dist.errors import InputError
from packing_dist.formats.notices import notice

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp874", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_LINES = 1000


class Undecodable(InputError):
    """Bytes that are no text in the encoding."""


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:512:2].count(0), data[1:512:2].count(0)
    if max(even, odd) > max(len(data[:512]) // 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def to_utf8(data: bytes, encoding: str | None, name: str, first_line: int = 1) -> tuple[bytes, str]:
    """The text without a byte-order mark, and the encoding that it had. Errors count from `first_line`."""
    known = marked_encoding(data) if encoding in (None, "utf-8-sig") else encoding
    if known in (None, "utf-8") and data.isascii():
        return _checked(data, name, first_line), "utf-8"
    encoding = known or "utf-8"
    try:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            if known or is_mostly_utf8(data):
                raise
            encoding = code_page(_checked(data, name, first_line))
            text = data.decode(encoding)
            mention(name, encoding)
        converted = data if encoding == "utf-8" else text.encode()
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + first_line
        raise Undecodable(
            f"{name}, line {line}: the text is not valid {encoding}. Save the file as UTF-8, or give "
            "--encoding."
        ) from None
    # Files that were joined end to end keep a mark at each seam.
    return _checked(converted.replace(codecs.BOM_UTF8, b""), name, first_line), encoding


def mention(name: str, page: str) -> None:
    notice(f"{name} is not UTF-8, so it is read as {page}. If names look wrong, give --encoding.")


def foreign_lines(data: bytes, most: int | None = None) -> bytes:
    """The first lines that are not ASCII. They alone decide which encoding is guessed."""
    lines = (line.rstrip(b"\r\n") + b"\n" for line in io.BytesIO(data) if not line.isascii())
    return b"".join(islice(lines, most))


def _checked(text: bytes, name: str, first_line: int) -> bytes:
    if (at := text.find(0)) >= 0:
        line = text.count(b"\n", 0, at) + first_line
        raise InputError(
            f"{name}, line {line}: a zero byte, so this is neither text nor a binary format that can be "
            "read. Save it as CSV or Parquet, or give --encoding."
        )
    return text.removesuffix(b"\x1a")


def is_mostly_utf8(data: bytes) -> bool:
    """In a mixture of UTF-8 and a code page, one name could have two spellings."""
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - damaged
    if sound > 2 * damaged:
        return True
    # Two-byte code pages form valid sequences by chance, but hardly a Latin letter within a word.
    return (
        sound > 0 and re.search("[a-zA-Z]{2}[\xc0-\xff]|(?<![^\0-\x7f])[\xc0-\xff][a-z]{2}", text) is not None
    )


def code_page(data: bytes) -> str:
    """The likeliest Windows code page. A wrong one changes how members are spelt, not which are equal."""
    from charset_normalizer import from_bytes

    sample = foreign_lines(data, _SAMPLE_LINES)
    # Short samples fit many code pages. Letters that stand alone among ASCII ones are most often Western.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x80-\xff][\x40-\x7e]){3,}", sample)))
    western = in_runs < len(re.findall(rb"[\x80-\xff]", sample)) / 2
    if (
        not western
        and len(re.findall("[\u3041-\u30fa]", sample.decode("cp932", "ignore"))) > len(sample) / 10
    ):
        return "cp932"  # kana, which read as rare but valid syllables in the Korean page
    pages = ["cp1252", "cp1250", "cp1254", "cp1257"] if western else _CODE_PAGES
    matches = from_bytes(sample, cp_isolation=pages, preemptive_behaviour=False)
    best = matches.best()
    if best is None:
        return "cp1252"
    as_good = {
        page
        for match in matches
        if match.chaos <= best.chaos and (western or match.coherence >= best.coherence)
        for page in match.could_be_from_charset
    }
    return next((page for page in pages if page in as_good), best.encoding)
