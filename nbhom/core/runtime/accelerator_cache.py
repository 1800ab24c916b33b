"""The accelerator's disk cache, which may cost time and nothing else.

Numba's own watches one source file, and writes an index before the data that it names.
Here there is no index. A file's name holds the whole core's fingerprint, its contents
carry a checksum, and it appears whole or not at all.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import secrets
import zlib
from pathlib import Path
from typing import Any

from numba.core import serialize
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from .mode import fingerprint


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)


class CoreCache(FunctionCache):
    def _place(self, sig: Any, codegen: Any) -> tuple[Path, str]:
        """The file, and the key that it must hold."""
        key = repr((tuple(map(str, sig)), codegen.magic_tuple()))
        name = f"{self._impl.filename_base}.{_checksum(key.encode()).hex()}.{fingerprint()}.nbc"
        return Path(self._cache_path, name), key

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler and SciPy, and machine code needs neither.
        rtsys.initialize(target_context)
        file, key = self._place(sig, target_context.codegen())
        with contextlib.suppress(Exception):
            data = file.read_bytes()
            if data[:4] == _checksum(data[4:]):
                saved_key, code = pickle.loads(data[4:])
                return self._impl.rebuild(target_context, code) if saved_key == key else None
        return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        file, key = self._place(compiled.signature.args, compiled.codegen)
        draft = file.with_name(f"{secrets.token_hex(8)}.tmp")
        data = serialize.dumps((key, self._impl.reduce(compiled)))
        with contextlib.suppress(OSError):
            self._impl.locator.ensure_cache_path()
            for outdated in file.parent.glob(f"{file.name.rsplit('.', 2)[0]}.*.nbc"):
                outdated.unlink(missing_ok=True)
            try:
                draft.write_bytes(_checksum(data) + data)
                os.replace(draft, file)
            finally:
                draft.unlink(missing_ok=True)
