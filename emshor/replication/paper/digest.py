"""The fingerprint of a run: SHA-256 over every point and value, in order."""

import hashlib
import struct

from emshor.arrays import Array


class Digest:
    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add(self, x: Array, f: float) -> None:
        self._hash.update(x.astype("<f8", copy=False).tobytes() + struct.pack("<d", f))

    @property
    def text(self) -> str:
        return self._hash.hexdigest()
