"""Writing files so that a reader, a crash or a full disk never sees half of one."""

import errno
import os
from collections.abc import Mapping
from pathlib import Path
from uuid import uuid4


def write_atomically(path: Path, content: bytes, staged: Path | None = None) -> None:
    """A writer that holds a lock can name the `staged` file, so that kills leave only that one."""
    _replace({path: (staged or _beside(path), content)})


def write_together(folder: Path, files: Mapping[str, bytes]) -> None:
    """No file in `folder` is replaced until all the new ones are safely on disk."""
    _replace({folder / name: (_beside(folder / name), content) for name, content in files.items()})


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid4().hex[:8]}.tmp")


def _replace(files: Mapping[Path, tuple[Path, bytes]]) -> None:
    try:
        for staged, content in files.values():
            _make(staged.parent)
            with staged.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, (staged, _) in files.items():
            _make(path.parent)
            staged.replace(path)
    finally:
        for staged, _ in files.values():
            staged.unlink(missing_ok=True)
    for folder in {path.parent for path in files}:
        _sync(folder)


def _make(folder: Path) -> None:
    new = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for each in new:
        _sync(each.parent)


def _sync(folder: Path) -> None:
    """On POSIX a new name outlives a power cut only once its folder is synced."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno != errno.EINVAL:  # as from network drives, which cannot sync a folder
                raise
        finally:
            os.close(descriptor)
