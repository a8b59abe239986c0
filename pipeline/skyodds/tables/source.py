"""A file's bytes and text, whatever it is compressed or encoded with."""

import bz2
import codecs
import copy
import gzip
import hashlib
import io
import lzma
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from skyodds.support.errors import InputError
from skyodds.support.files import PathLike, sha256_of
from skyodds.tables.file_names import split_table

_HEAD_BYTES = 4096
_BLOCK_BYTES = 1 << 20
_ZIP = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], object]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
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
    """A file that can be read again and again.

    `head` is the start of its decompressed bytes, and `table` what its name picks, as in ``list.fits[EVENTS]``. A zip
    archive stands for its only member; one with several `members` is left packed, and `member` opens one of them.
    """

    def __init__(self, path: PathLike) -> None:
        self.name = str(path)
        self._held: bytes | None = None  # the content, where it cannot be read from the path
        self._member: str | None = None
        try:
            file, self.table = split_table(path)
            self._path = Path(file).expanduser()
            if self._path.is_dir():
                raise InputError(f"{self.name} is a folder. Give the files in it.")
            if self._path.is_fifo():
                self._held = self._path.read_bytes()
            elif self._path.exists() and not self._path.is_file():
                raise InputError(f"{self.name} is not a regular file. Give the name of a file.")
            self.sha256 = sha256_of(self._path) if self._held is None else hashlib.sha256(self._held).hexdigest()
        except InputError:
            raise
        except FileNotFoundError as error:
            cure = "Download it first." if "://" in self.name else "Check the name and the folder."
            raise InputError(f"There is no file {self.name}. {cure}") from error
        except (OSError, ValueError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {self.name}: {cause}. Check the name and its permissions.") from error
        self.members = self._list_members()
        if len(self.members) == 1:
            self._member = self.members[0]
        self.head = self._checked_head()

    def member(self, name: str) -> "Source":
        """One file of this zip archive."""
        member = copy.copy(self)
        member._member = name
        member.members = [name]
        member.head = member._checked_head()
        return member

    def rewritten(self, lines: Iterable[str]) -> "Source":
        """This file with other text, such as one of its tables alone. Lines should keep their numbers."""
        other = copy.copy(self)
        other._held = "\n".join(lines).encode()
        other._member = None
        other.members = []
        other.head = other._held[:_HEAD_BYTES]
        return other

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                stream = stack.enter_context(self._open_stored())
                if self._member is not None:
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    stream = stack.enter_context(archive.open(self._member))
                if decompress := _decompressor(stream):
                    stream = stack.enter_context(cast(IO[bytes], decompress(stream)))
                yield stream
        except _DAMAGE as error:
            raise self.damaged(error) from error

    @contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        """Lines end in a line feed, whatever the file has."""
        encoding = self.encoding
        with self.open() as stream:
            yield io.TextIOWrapper(stream, encoding, errors="skyodds-cp1252" if encoding == "utf-8-sig" else "strict")

    def read_lines(self) -> list[str]:
        with self.open_text() as stream:
            return stream.read().removesuffix("\n").split("\n")

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """For the calls of a library, which raises errors of every kind on a damaged file.

        Its warnings are dropped: they concern parts of the file that are not used, and what is used is checked.
        """
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise self.damaged(error) from error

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
            f"Cannot read {self.name}: {' '.join(str(cause).split()).rstrip('.')[:300]}. "
            "The file may be damaged or cut short: download or write it again."
        )

    def _open_stored(self) -> IO[bytes]:
        return self._path.open("rb") if self._held is None else io.BytesIO(self._held)

    def _checked_head(self) -> bytes:
        """A checksum stands at a compressed file's end, and libraries stop early or take damage for that end."""
        with self.open() as stream:
            head = stream.read(_HEAD_BYTES)
            is_compressed = not isinstance(stream, io.BufferedReader | io.BytesIO)
            while is_compressed and stream.read(_BLOCK_BYTES):
                pass
        return head

    def _list_members(self) -> list[str]:
        with self.guarded(), self._open_stored() as stream:
            if stream.read(len(_ZIP)) != _ZIP:
                return []
            with zipfile.ZipFile(stream) as archive:
                entries = [one for one in archive.infolist() if not one.is_dir() and "__MACOSX" not in one.filename]
        names = [entry.filename for entry in entries]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            raise InputError(f"{self.name} is a spreadsheet or an office document. Save the table as CSV.")
        if any(entry.flag_bits & 1 for entry in entries):
            raise InputError(f"{self.name} is an encrypted archive. Unpack it first.")
        return names


def _decompressor(stream: IO[bytes]) -> Callable[[IO[bytes]], object] | None:
    magic = stream.read(6)
    stream.seek(0)
    return next((decompress for start, decompress in _DECOMPRESSORS.items() if magic.startswith(start)), None)
