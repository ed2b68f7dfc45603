"""Writing files so that a reader, a crash or a full disk never sees half of one."""

import os
from collections.abc import Mapping
from pathlib import Path
from uuid import uuid4


def write_atomically(path: Path, content: bytes) -> None:
    write_together(path.parent, {path.name: content})


def write_together(folder: Path, files: Mapping[str, bytes]) -> None:
    """No file in `folder` is replaced until all the new ones are safely on disk."""
    folder.mkdir(parents=True, exist_ok=True)
    staged = {name: folder / f".{name}.{uuid4().hex[:8]}.tmp" for name in files}
    try:
        for name, path in staged.items():
            with path.open("wb") as file:
                file.write(files[name])
                file.flush()
                os.fsync(file.fileno())
        for name, path in staged.items():
            path.replace(folder / name)
    finally:
        for path in staged.values():
            path.unlink(missing_ok=True)
