"""Bytes in and out: size limits, gzip, and writes that are all or nothing."""

import gzip
import io
import os
import shutil
import zlib
from contextlib import suppress
from pathlib import Path

from misdir.errors import InputError
from misdir.formats import protection

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 2 << 30
MAX_UNPACKED_BYTES = 2 << 30
# Beyond this, packed data is measured before any more of it is kept, so that a bomb costs no memory.
KEPT_UNMEASURED = 128 << 20
# No list of bids packs this well. Data that does is judged by its beginning, which saves seconds.
BOMB_RATIO = 250
CHUNK = 4 << 20


def too_large(what: str, limit: int) -> InputError:
    return InputError(f"{what} is larger than the limit of {limit / 2**30:g} GiB")


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unpacked if it is gzipped. The name "-" stands for standard input."""
    try:
        with Path(path).open("rb") if os.fspath(path) != "-" else open(0, "rb", closefd=False) as file:
            if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
                raise too_large("the file", MAX_FILE_BYTES)
            # A pipe states no size, so it is measured as it is read.
            buffer = io.BytesIO()
            while buffer.tell() <= MAX_FILE_BYTES and (chunk := file.read(CHUNK)):
                buffer.write(chunk)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if buffer.tell() > MAX_FILE_BYTES:
        raise too_large("the file", MAX_FILE_BYTES)
    data = buffer.getvalue()
    return _unpack(data) if data.startswith(b"\x1f\x8b") else data


def read_input(path: PathLike) -> bytes:
    """As `read_bytes`, for a file of the user's that `write_bytes` must not replace."""
    data = read_bytes(path)
    protection.remember_input(Path(path), data)
    return data


def _unpack(data: bytes) -> bytes:
    try:
        with io.BytesIO(data) as packed, gzip.open(packed) as file:
            buffer = io.BytesIO()
            while chunk := file.read(CHUNK):
                ratio = file.tell() / packed.tell()
                is_bomb = file.tell() > KEPT_UNMEASURED and ratio > BOMB_RATIO
                if (ratio * len(data) if is_bomb else file.tell()) > MAX_UNPACKED_BYTES:
                    raise too_large("the unpacked file", MAX_UNPACKED_BYTES)
                if file.tell() <= KEPT_UNMEASURED:
                    buffer.write(chunk)
            file.seek(buffer.tell())
            shutil.copyfileobj(file, buffer, CHUNK)
            return buffer.getvalue()
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(f"the gzip data is cut off or damaged: {error}") from None


def write_bytes(path: PathLike, data: bytes, *, may_replace_input: bool = False) -> None:
    """Writes atomically: the file keeps its old content or has all of the new. A name in .gz gets gzip."""
    protection.check_writable(Path(path))
    # As an absolute path, a file named "-" is not taken for standard input.
    if not may_replace_input and _would_lose_input(Path(path).absolute(), data):
        raise InputError(f"{os.fspath(path)}: this would write over an input; choose another name")
    if os.fspath(path).lower().endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(data)  # a device or a pipe cannot be replaced
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".misdir-{os.urandom(8).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        # A failure to tidy up must not hide the error that names the user's file.
        with suppress(OSError):
            draft.unlink()


def _would_lose_input(path: Path, data: bytes) -> bool:
    if not path.is_file():
        return False
    if protection.is_input(path):
        return True
    with suppress(InputError):
        # A pipeline that is run again finds its own last output, and may write the same once more.
        return protection.has_piped_input() and (old := read_bytes(path)) != data and protection.was_piped(old)
    return False


def suffix_of(path: PathLike) -> str:
    """The ending that tells a file's format: ".csv" for "Bids.CSV.gz"."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix
