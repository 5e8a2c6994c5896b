"""The files that no output may replace: inputs, and those that are read-only."""

import hashlib
import os
import stat
from collections import deque
from contextlib import suppress
from pathlib import Path

from misdir.errors import InputError

# A program that reads files without end must not grow, so only the latest are remembered.
MOST_REMEMBERED = 10_000
WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH

# Device, inode, size and time of change. The last two tell a file from a later one that has inherited its inode.
_files: deque[tuple[int, int, int, int]] = deque(maxlen=MOST_REMEMBERED)
# A pipe does not say which file feeds it, so that file is known by the digest of its content.
_piped: deque[bytes] = deque(maxlen=MOST_REMEMBERED)


def status_of(path: Path) -> os.stat_result | None:
    """Of the file that an input is read from, if there is one. The name "-" stands for standard input."""
    with suppress(OSError):
        return os.fstat(0) if os.fspath(path) == "-" else path.stat()
    return None


def _identity(status: os.stat_result) -> tuple[int, int, int, int]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def remember_input(path: Path, content: bytes) -> None:
    if (status := status_of(path)) and stat.S_ISREG(status.st_mode):
        _files.append(_identity(status))
    elif content:
        _piped.append(hashlib.sha256(content).digest())


def is_input(path: Path) -> bool:
    """Whether this process has read the file as an input, under whatever name."""
    return _identity(path.stat()) in _files


def has_piped_input() -> bool:
    return bool(_piped)


def was_piped(content: bytes) -> bool:
    return hashlib.sha256(content).digest() in _piped


def check_writable(path: Path) -> None:
    """Renaming a draft over a file ignores the file's permissions, and so does the superuser. Hence they are read."""
    if path.is_file() and not (path.stat().st_mode & WRITE_BITS and os.access(path, os.W_OK)):
        raise InputError(f"{path}: this file is read-only; choose another name")
