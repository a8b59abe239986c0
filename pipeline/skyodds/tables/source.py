"""A file's bytes and text, whatever it is compressed or encoded with."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from skyodds.support.errors import InputError
from skyodds.support.files import PathLike, sha256_of

_HEAD_BYTES = 4096
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError, NotImplementedError)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


# Digits are the same in every code page, so a wrong choice here can garble a name but never a number.
codecs.register_error("skyodds-cp1252", _as_windows_text)


class Source:
    """A file that can be read again and again. `head` is the start of its decompressed bytes."""

    def __init__(self, path: PathLike) -> None:
        self.name = str(path)
        try:
            self._path = Path(path).expanduser()
            if self._path.is_dir():
                raise InputError(f"{self.name} is a folder. Give the files in it.")
            # A pipe gives its bytes only once.
            self._piped = self._path.read_bytes() if self._path.is_fifo() else None
            if self._piped is None and self._path.exists() and not self._path.is_file():
                raise InputError(f"{self.name} is not a regular file. Give the name of a file.")
            self.sha256 = sha256_of(self._path) if self._piped is None else hashlib.sha256(self._piped).hexdigest()
        except InputError:
            raise
        except FileNotFoundError as error:
            cure = "Download it first." if "://" in self.name else "Check the name and the folder."
            raise InputError(f"There is no file {self.name}. {cure}") from error
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {self.name}: {cause}. Check the name and its permissions.") from error
        with self.open() as stream:
            self.head = stream.read(_HEAD_BYTES)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = self._path.open("rb") if self._piped is None else io.BytesIO(self._piped)
                stack.enter_context(stream)
                magic = stream.read(6)
                stream.seek(0)
                if magic.startswith(b"PK\x03\x04"):
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    stream = stack.enter_context(archive.open(self._only_member(archive)))
                for start, decompress in _DECOMPRESSORS.items():
                    if magic.startswith(start):
                        stream = stack.enter_context(decompress(stream))
                yield stream
        except _DAMAGE as error:
            raise self.damaged(error) from error

    @contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        """Lines end in a line feed, whatever the file has."""
        encoding = self.encoding
        with self.open() as stream:
            yield io.TextIOWrapper(stream, encoding, errors="skyodds-cp1252" if encoding == "utf-8-sig" else "strict")

    @property
    def encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS.items():
            if self.head.startswith(mark):
                return encoding
        for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
            if self.head[high::2].count(0) > len(self.head) / 4 and 0 not in self.head[low::2]:
                return encoding
        return "utf-8-sig"

    @property
    def is_unicode(self) -> bool:
        """Whether the start of the file needs no code page."""
        try:
            codecs.getincrementaldecoder(self.encoding)().decode(self.head)
        except UnicodeError:
            return False
        return True

    def damaged(self, cause: object) -> InputError:
        return InputError(
            f"Cannot read {self.name}: {str(cause).strip().rstrip('.')[:300]}. "
            "The file may be damaged or cut short: download or write it again."
        )

    def _only_member(self, archive: zipfile.ZipFile) -> str:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            raise InputError(f"{self.name} is a spreadsheet or an office document. Save the table as CSV.")
        if len(names) != 1:
            raise InputError(f"{self.name} is an archive of {len(names)} files. Unpack it and give those you want.")
        if archive.getinfo(names[0]).flag_bits & 1:
            raise InputError(f"{self.name} is an encrypted archive. Unpack it first.")
        return names[0]
