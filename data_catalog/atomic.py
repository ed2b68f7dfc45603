"""Writing files so that a reader, a crash or a full disk never sees half of one."""

import errno
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from uuid import uuid4


def write_atomically(path: Path, content: bytes, staged: Path | None = None) -> None:
    """A writer that holds a lock can name the `staged` file, so that kills leave only that one."""
    _replace({path: (staged or _beside(path), content)})


def write_together(folder: Path, files: Mapping[str, bytes | None]) -> None:
    """Replace all of the files in `folder`, or none of them. A file that is None is removed."""
    _replace({folder / name: (_beside(folder / name), content) for name, content in files.items()})


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid4().hex[:8]}.tmp")


def _replace(files: Mapping[Path, tuple[Path, bytes | None]]) -> None:
    # The last file needs no spare: once it is in place, all are.
    spares = {path: _beside(path) for path in list(files)[:-1] if path.exists()}
    replaced = []
    try:
        for staged, content in files.values():
            if content is not None:
                _stage(staged, content)
        for path, spare in spares.items():
            _duplicate(path, spare)
        for path, (staged, content) in files.items():
            _make(path.parent)
            if content is None:
                path.unlink(missing_ok=True)
            else:
                staged.replace(path)
            replaced.append(path)
    finally:
        for path in replaced if len(replaced) < len(files) else ():
            if path in spares:
                spares[path].replace(path)
            else:
                path.unlink(missing_ok=True)
        for leftover in (*(staged for staged, _ in files.values()), *spares.values()):
            leftover.unlink(missing_ok=True)
    for folder in {path.parent for path in files}:
        _sync(folder)


def _stage(staged: Path, content: bytes) -> None:
    _make(staged.parent)
    with staged.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _duplicate(path: Path, spare: Path) -> None:
    try:
        spare.hardlink_to(path)
    except OSError:  # not every file system has links
        shutil.copy2(path, spare)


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
