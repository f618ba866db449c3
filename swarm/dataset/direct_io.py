"""Writing a large file past the page cache. Filling that cache is most of a driver's work in a fast sweep."""

import mmap
import os
import threading

MIN_BYTES = 1 << 20
_CHUNK_BYTES = 2 << 20

_own = threading.local()


def write_direct(path: str, data: bytes) -> bool:
    """Returns False if the file is small or anything goes wrong. An ordinary write then works, or gives the error."""
    if len(data) < MIN_BYTES or not (direct := getattr(os, "O_DIRECT", 0)):
        return False
    if not hasattr(_own, "chunk"):
        _own.chunk = memoryview(mmap.mmap(-1, _CHUNK_BYTES, flags=mmap.MAP_PRIVATE))  # it must start at a page
    try:
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | direct, 0o666), "wb", buffering=0) as file:
            for start in range(0, len(data), _CHUNK_BYTES):
                piece = memoryview(data)[start : start + _CHUNK_BYTES]
                _own.chunk[: len(piece)] = piece
                whole_pages = len(piece) + -len(piece) % mmap.PAGESIZE
                if file.write(_own.chunk[:whole_pages]) != whole_pages:
                    return False
            file.truncate(len(data))
    except OSError:
        return False
    return True
