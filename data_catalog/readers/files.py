"""The bytes of files and archives, within limits that are checked before anything is parsed."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from factorcast.data_catalog.errors import InputError

MAX_BYTES = 500_000_000
MAX_CELLS = 25_000_000
MAX_SERIES = 10_000
MAX_MEMBERS = 20_000

_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
_TABLES = {".csv", ".tsv", ".tab", ".txt", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet"}
_TABLES |= {".px", ".dta"}
# The BLS names its flat files like cu.data.1.AllItems.
_FLAT_FILE = re.compile(r"[a-z]{2}\.data\.\d+\.\w+")
# Statistics Canada packs the notes on a table beside it.
_METADATA = re.compile(r"\d{8}.*_MetaData\.csv", re.IGNORECASE)
_PACKED = {".gz", ".bz2", ".xz"}
_ARCHIVES = {".zip", ".tar", ".tgz", ".txz", ".tbz2"}


@dataclass(frozen=True)
class Member:
    """A file in a folder or archive. `inner` is its path there, and `name` is for messages."""

    name: str
    inner: PurePosixPath
    content: bytes | Path

    def read(self, size: int = -1) -> bytes:
        if isinstance(self.content, Path):
            return read_file(self.content, size)
        return self.content if size < 0 else self.content[:size]


def check_size(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} holds more than {limit:,} {what}, which is the limit. "
            "Keep only what the study needs, or split it into several files."
        )


def read_file(path: Path, size: int = -1) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        check_size(str(path), path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1 if size < 0 else size)
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist. Check the path.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file.") from error
    check_size(str(path), len(data), MAX_BYTES, "bytes")  # a pipe has no size beforehand
    return data


def decompress(data: bytes, name: str) -> bytes:
    """`data` without its gzip, bzip2 or xz layer, if it has one."""
    check_size(name, len(data), MAX_BYTES, "bytes")
    for magic, opener in _DECOMPRESSORS.items():
        if data.startswith(magic):
            plain = io.BytesIO()
            with _unpacking(name), opener(io.BytesIO(data)) as stream:
                while chunk := stream.read(1 << 24):
                    plain.write(chunk)
                    check_size(name, plain.tell(), MAX_BYTES, "bytes unpacked")
            return plain.getvalue()
    return data


def open_zip(data: bytes, name: str) -> zipfile.ZipFile:
    """zipfile never yields more than a member declares, so the declared sizes are a bound."""
    with _unpacking(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(name, len(archive.infolist()), MAX_MEMBERS, "files")
    check_size(name, sum(i.file_size for i in archive.infolist()), MAX_BYTES, "bytes unpacked")
    return archive


def is_archive(data: bytes, name: str) -> bool:
    """Whether decompressed `data` is a tar or a zip archive. Workbooks are zips, too."""
    if data.startswith(b"PK") and data[2:4] in (b"\x03\x04", b"\x05\x06"):
        return not {"[Content_Types].xml", "mimetype"} & set(open_zip(data, name).namelist())
    return data[257:262] == b"ustar"


def archive_members(data: bytes, name: str) -> list[Member]:
    """The files of an archive that may hold tables. Nothing is written to disk."""
    members = []
    with _unpacking(name):
        for inner, content in _entries(data, name):
            members.append(Member(f"{name}/{inner}", inner, content))
    return members


def _entries(data: bytes, name: str) -> Iterator[tuple[PurePosixPath, bytes]]:
    if data.startswith(b"PK"):
        archive = open_zip(data, name)
        for info in archive.infolist():
            inner = PurePosixPath(info.filename.replace("\\", "/"))
            if _kind(inner) in _TABLES and not info.is_dir():
                yield inner, archive.read(info)
        return
    total = 0
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
        for count, entry in enumerate(tar, 1):
            total += entry.size
            check_size(name, count, MAX_MEMBERS, "files")
            check_size(name, total, MAX_BYTES, "bytes unpacked")
            inner = PurePosixPath(entry.name)
            if _kind(inner) in _TABLES and entry.isfile() and (stream := tar.extractfile(entry)):
                yield inner, stream.read()


def folder_members(folder: Path) -> list[Member]:
    """The files under a folder that may hold tables, and those in the archives there."""
    members = []
    for count, path in enumerate(folder.rglob("*"), 1):
        check_size(str(folder), count, MAX_MEMBERS, "files")
        inner = PurePosixPath(path.relative_to(folder).as_posix())
        if _kind(inner) in _TABLES and path.is_file():
            members.append(Member(str(path), inner, path.absolute()))
        elif _kind(inner) in _ARCHIVES and path.is_file():
            members += archive_members(decompress(read_file(path), str(path)), str(path))
    return sorted(members, key=lambda member: member.name)


def _kind(inner: PurePosixPath) -> str:
    """The extension under any compression. Hidden files and Office's lock files have none."""
    if any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in inner.parts):
        return ""
    if _METADATA.fullmatch(inner.name):
        return ""
    if _FLAT_FILE.fullmatch(inner.name):
        return ".txt"
    return (inner.with_suffix("") if inner.suffix.lower() in _PACKED else inner).suffix.lower()


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    damage = (EOFError, OSError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)
    try:
        yield
    except (*damage, RuntimeError) as error:  # zipfile's RuntimeError: a password, an odd method
        raise InputError(
            f"{name} cannot be unpacked: {error}. Download it again, or unpack it yourself."
        ) from error
