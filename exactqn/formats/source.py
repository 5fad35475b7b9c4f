"""From a file to text: the one place that reads bytes and decodes them."""

import codecs
import os
import re
import sys
from typing import BinaryIO, NamedTuple, TypeAlias

from exactqn.runtime.errors import InputError, located, quoted
from exactqn.runtime.limits import current_limits, past_limit, size_text

FilePath: TypeAlias = str | os.PathLike[str]

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DECLARED = rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']"""
# Western words have no four accented letters in a row; Cyrillic, Greek and Chinese ones do.
_OTHER_SCRIPT = rb"[\xa1-\xff]{4}"
_NAME_IT = "save it as UTF-8, or name its code page with --encoding (in Python, encoding=)"
# Python's codecs that are no character sets.
_NOT_CODE_PAGES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_CHUNK = 1 << 20


class Source(NamedTuple):
    """A file as read. `name` is for messages. Lines of `text` end in a line feed alone.

    A workbook has no text, and keeps its bytes.
    """

    name: str
    text: str
    extension: str
    workbook: bytes = b""


def read_source(path: FilePath, encoding: str | None = None, *, tries_utf8: bool = False) -> Source:
    """Read a file, or standard input for `-`. With `tries_utf8`, `encoding` is only a fallback."""
    if encoding is not None:
        _check_encoding(encoding)
    file = file_name(path)
    name = "standard input" if path == "-" else file
    with located(file=name):
        try:
            content = _content(file, is_piped=path == "-")
        except OSError as failure:
            raise InputError(f"cannot read: {failure.strerror or failure}") from failure
        if content.startswith(_WORKBOOKS):
            return Source(name, "", extension_of(file), content)
        text = decode(content, None if tries_utf8 and _is_utf8(content) else encoding)
        if not text.strip():
            raise InputError("the file is empty")
    return Source(name, text, extension_of(file))


def file_name(path: FilePath) -> str:
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the name of a file, not {quoted(path)}")
    return name


def extension_of(name: str) -> str:
    return os.path.splitext(name)[1].removeprefix(".").lower()


def decode(content: bytes, named: str | None = None) -> str:
    r"""Decode by a byte-order mark, as `named`, as declared, as UTF-8, or else as Windows-1252.

    >>> decode("café\r\n".encode("utf-16")), decode("café\r".encode("cp1252"))
    ('café\n', 'café\n')
    """
    encoding = (
        next((marked for mark, marked in _MARKS.items() if content.startswith(mark)), None)
        or named
        or _wide_encoding(content)
        or _declared_encoding(content)
        or _plain_encoding(content)
    )
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"declares the unknown encoding {quoted(encoding)}") from None
    except UnicodeError:
        cause = f"is not valid {encoding} text; it may be cut off, or else {_NAME_IT}"
        raise InputError(cause) from None
    # Old Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = line_at(text, text.find("\0"))
        raise InputError("has a zero byte, so it is not a text file", line)
    return text


def line_at(text: str, offset: int) -> str:
    breaks = text.count("\n", 0, offset)
    return f"line {breaks + 1}"


def _content(file: str, *, is_piped: bool) -> bytes:
    if not is_piped:
        with open(file, "rb") as stream:
            return _within_limit(stream)
    if sys.stdin is None:
        raise InputError("is closed")
    if hasattr(sys.stdin, "buffer"):
        return _within_limit(sys.stdin.buffer)
    return sys.stdin.read().encode(errors="replace")


def _within_limit(stream: BinaryIO) -> bytes:
    """Read the bytes and count them as they come, since a pipe has no size to ask for."""
    allowed = current_limits().file_size
    content = bytearray()
    while chunk := stream.read(_CHUNK):
        content += chunk
        if len(content) > allowed:
            raise past_limit("file_size", f"the file is larger than {size_text(allowed)}")
    return bytes(content)


def _check_encoding(encoding: str) -> None:
    try:
        is_known = codecs.lookup(encoding).name not in _NOT_CODE_PAGES
        "a".encode(encoding)  # Refuses a codec such as base64.
    except (LookupError, TypeError, ValueError):
        is_known = False
    if not is_known:
        examples = "cp1250, cp1251, shift_jis, gbk or mac_roman"
        raise InputError(f"unknown encoding {quoted(encoding)}; give one such as {examples}")


def _is_utf8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content


def _wide_encoding(content: bytes) -> str | None:
    """Tell UTF-16 without a mark, by the zero half of each ASCII character."""
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > min(len(content), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared_encoding(content: bytes) -> str | None:
    """Return XML's declared encoding, unless it is Unicode, which editors leave there wrongly."""
    match = b"<?xml" in content[:200] and re.match(_DECLARED, content[:200])
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None


def _plain_encoding(content: bytes) -> str:
    """Return UTF-8, or else Windows-1252 unless there are signs of another: it takes most bytes."""
    try:
        content.decode()
    except UnicodeDecodeError as failure:
        first_invalid = failure.start
    else:
        return "utf-8"
    if not content.decode(errors="ignore").isascii():
        offset, cause = first_invalid, "mixes UTF-8 with other bytes, or is cut off"
    elif word := re.search(_OTHER_SCRIPT, content):
        offset, cause = word.start(), "is in a code page other than Windows-1252"
    else:
        return "windows-1252"
    raise InputError(f"{cause}; {_NAME_IT}", line_at(content.decode("latin-1"), offset))
