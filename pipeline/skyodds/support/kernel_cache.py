"""Keeping machine code between runs, in numba's folders and files.

numba's own cache notices edits to the kernel's file only, and trusts what it reads. This one is tied to the kernel's
fingerprint, checks every entry, and treats any failure as a reason to compile.
"""

import hashlib
import pickle
import sys
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import cast

from numba import types
from numba.core.base import BaseContext
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

from skyodds.support.compile_notice import note_compiling
from skyodds.support.kernel_fingerprint import closure_of, fingerprint


class KernelCache(NullCache):
    """What a kernel asks before and after it compiles."""

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel

    @cached_property
    def _on_disk(self) -> "_DiskCache":
        """Made on first use, when all that the kernel refers to is defined. Raises if no folder can be written."""
        return _DiskCache(self._kernel)

    def load_overload(self, signature: object, context: BaseContext) -> CompileResult | None:
        with suppress(Exception):  # damaged bytes can raise anything
            if (loaded := self._on_disk.load_overload(signature, context)) is not None:
                return loaded
        note_compiling()
        return None

    def save_overload(self, signature: object, compiled: CompileResult) -> None:
        with suppress(OSError, RuntimeError):  # a full disk; no folder that can be written
            self._on_disk.save_overload(signature, compiled)


class _DiskCache(FunctionCache):
    def __init__(self, kernel: Dispatcher) -> None:
        function = cast(FunctionType, kernel.py_func)
        super().__init__(function)
        if function.__closure__:
            # Kernels from one factory need names of their own, both on disk and in the machine code.
            function.__qualname__ += "_" + fingerprint(closure_of(function))[:12]
        # Without numba's line number, so that an edit elsewhere in the file neither compiles nor leaves files behind.
        name = function.__qualname__.replace("<locals>.", "").replace("<", "").replace(">", "")
        stem = f"{Path(function.__code__.co_filename).stem}.{name}.{sys.implementation.cache_tag}"
        self._cache_file = _CheckedFiles(self.cache_path, stem, fingerprint(kernel))

    def _index_key(self, signature: object, codegen: Codegen) -> Hashable:
        arguments, _ = normalize_signature(signature)
        return signature, tuple(map(_field_names, arguments)), codegen.magic_tuple()


def _field_names(kind: types.Type) -> Hashable:
    """To numba, a named tuple stays the same type when two fields of one type change places."""
    if not isinstance(kind, types.BaseTuple):
        return None
    return getattr(kind, "fields", None), tuple(map(_field_names, kind))


class _CheckedFiles(IndexDataCacheFile):
    """Each entry holds a checksum, and says what it was compiled for.

    The index is written before the entry. After a full disk, or two runs at once, it may point to another one.
    """

    def save(self, key: Hashable, data: object) -> None:
        entry = dumps((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Hashable) -> object:
        if (stored := super().load(key)) is None:
            return None
        checksum, entry = stored
        if hashlib.sha256(entry).digest() != checksum:
            return None
        stamp, stored_key, data = pickle.loads(entry)
        return data if (stamp, stored_key) == (self._source_stamp, key) else None

    def _load_index(self) -> dict[Hashable, str]:
        with suppress(Exception):  # a damaged index is written anew
            index = super()._load_index()
            if all(name == self._data_name(int(name.split(".")[-2])) for name in index.values()):
                return index
        return {}
