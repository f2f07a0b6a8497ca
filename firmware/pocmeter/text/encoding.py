"""Turns bytes into text, whole or line by line."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from pocmeter.text import limits
from pocmeter_drivers.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp866", "gb18030", "cp932", "cp949", "big5", "cp1253"]
_SAMPLE_BYTES = 1 << 18
#: DOS programs end a file with Ctrl-Z, and some pad it to a whole block.
_PADDING = "\x1a\0"
_STRAY_BYTES = "pocmeter-stray-bytes"


def _read_as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _read_as_western)


def detect_encoding(data: bytes) -> str:
    """The codec for a file that starts with `data`.

    A code page can only be guessed. Digits and separators are the same in all of them, so a
    wrong guess garbles names and never a value.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 2 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
    invalid = text.count("\ufffd")
    if len(re.findall(r"[^\0-\x7f]", text)) >= 2 * invalid:
        return "utf-8"
    return _code_page(data)


def _code_page(data: bytes) -> str:
    # Latin scripts have an accent here and there; the others have whole words of high bytes.
    runs = re.findall(rb"[\x80-\xff]+", data)
    if 2 * sum(len(run) for run in runs if len(run) > 2) < sum(map(len, runs)):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?)+", data)[:2000])
    best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS, threshold=0.5).best()
    return best.encoding if best else "cp1252"


def is_unicode(data: bytes) -> bool:
    """Whether the text is certain. Otherwise it rests on a guess of its code page."""
    encoding = detect_encoding(data)
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return encoding.startswith("utf")


def decode_text(data: bytes, code_page: str | None = None) -> str:
    """Text in any usual encoding, with its line ends as `\\n` and no byte-order mark.

    `code_page` takes the place of the guess, for data that is not Unicode.
    """
    encoding = detect_encoding(data)
    if code_page and not encoding.startswith("utf"):
        encoding = code_page
    text = data.decode(encoding, _STRAY_BYTES)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip(_PADDING)


def read_bytes(path: Path) -> bytes:
    """A small file, whole."""
    limits.check_file(path, limits.SETTINGS_BYTES)
    return path.read_bytes()


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path))


def file_encoding(path: Path) -> str:
    with path.open("rb") as file:
        return detect_encoding(file.read(_SAMPLE_BYTES))


def read_lines(path: Path, encoding: str, offset: int = 0) -> Iterator[tuple[int, str]]:
    """The number and text of each line that is not blank, from the byte at `offset` on."""
    with path.open("rb") as file:
        file.seek(offset)
        with io.TextIOWrapper(file, encoding, _STRAY_BYTES) as text:
            number = 0
            while line := text.readline(limits.LINE_CHARACTERS + 1):
                number += 1
                if len(line) > limits.LINE_CHARACTERS:
                    raise InputError(
                        f"{path.name}, line {number}: longer than {limits.LINE_CHARACTERS:,} "
                        "characters. Check that this is a text file with one row per line."
                    )
                line = line.rstrip("\n" + _PADDING)
                if line and not line.isspace():
                    yield number, line
