"""Text from a file, whatever its encoding, line ends and compression, in bounded memory."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from insula.dsp.errors import InputError
from insula.service.limits import MAX_LINE_CHARS, MAX_UNPACKED_BYTES

# Larger blocks parse slightly faster and hold more memory.
BLOCK_CHARS = 1 << 20

_BYTE_ORDER_MARKS = {
    b"\xff\xfe\0\0": "utf-32",
    b"\0\0\xfe\xff": "utf-32",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
}
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ESCAPED_TO_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def file_blocks(path: Path) -> Iterator[str]:
    """Yield a plain or gzipped file, or a workbook's sheet, as `text_blocks` does."""
    if path.suffix.casefold() in WORKBOOK_SUFFIXES:
        from insula.service.sources.files.workbook import sheet_blocks

        yield from sheet_blocks(path)
        return
    with open_binary(path) as file:
        yield from text_blocks(file, str(path))


def open_binary(path: Path) -> IO[bytes] | gzip.GzipFile:
    """Open a file, unpacking it on the way if it is gzipped."""
    try:
        with path.open("rb") as file:
            is_gzip = file.read(2) == b"\x1f\x8b"
        return gzip.GzipFile(path) if is_gzip else path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from error


def text_blocks(file: IO[bytes] | gzip.GzipFile, where: str) -> Iterator[str]:
    """Yield whole lines, many at a time. Bytes that are not UTF-8 are kept for `as_western`."""
    with unpacking(where):
        encoding = _encoding(file.read(512), where)
        file.seek(0)
        errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
        with io.TextIOWrapper(file, encoding, errors) as text:
            while block := text.read(BLOCK_CHARS):
                block += _rest_of_line(text, where)
                if not isinstance(file, io.BufferedReader):
                    check_unpacked(file.tell(), where)
                yield block.replace("\0", "")


@contextmanager
def unpacking(where: str) -> Iterator[None]:
    """Turn a failure to read or unpack into a refusal."""
    try:
        yield
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"{where}: damaged or cut short ({error}). Copy it again.") from error


@contextmanager
def refusing(path: Path, what: str) -> Iterator[None]:
    """A library's reader fails in many ways on a damaged file, and none of them is our fault."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(
            f"{path}: a file that belongs with it is missing ({error.filename or error}). "
            "Keep a recording's files together, under their first names."
        ) from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path}: not {what}, or damaged ({cause}). Export it again.") from error


def check_unpacked(n_bytes: int, where: str) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{where}: unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB. "
            "If it is a real recording, unpack it first."
        )


def as_western(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252."""
    return text if text.isascii() else text.translate(_ESCAPED_TO_WESTERN)


def _encoding(start: bytes, where: str) -> str:
    if start.startswith(_WORKBOOKS):
        raise InputError(
            f"{where}: this is a workbook or an archive, not text. "
            "Give its name the usual ending, such as .xlsx."
        )
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    if sum(byte < 9 or 13 < byte < 27 for byte in start) > len(start) / 25:
        raise InputError(f"{where}: not text, nor a format listed in docs/files.md. Export a CSV.")
    return "utf-8-sig"


def _rest_of_line(text: IO[str], where: str) -> str:
    rest = text.readline(MAX_LINE_CHARS)
    if len(rest) == MAX_LINE_CHARS:
        raise InputError(
            f"{where}: a line is longer than {MAX_LINE_CHARS} characters. Put one sample on a line."
        )
    return rest
