"""Keeping apart what is stored for two files of one name in different folders."""

from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

from factorcast.data_catalog.atomic import write_atomically


@dataclass(frozen=True)
class StoredName:
    """The name in `folder` of what is stored for the file `owner`.

    A file's name belongs to the first file that stores something under it, and a namesake gets a
    suffix. A name that the user has given, with the setting `key`, has no owner and is shared.
    """

    folder: Path
    wanted: str
    owner: Path | None
    key: str

    @property
    def name(self) -> str:
        if self.owner is None or self._owner_of(self.wanted) in (None, self._identity):
            return self.wanted
        return f"{self.wanted}-{sha256(self._identity.encode()).hexdigest()[:8]}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """A namesake is told so until it has stored something of its own."""
        if self.name == self.wanted or self._owner_of(self.name):
            return ()
        return (
            f"The name '{self.wanted}' in the {self.folder.name} belongs to "
            f"{self._owner_of(self.wanted)}, so {self.owner} starts a history of its own. If it is "
            f'that file, moved, put {self.key} = "{self.wanted}" on its first line.',
        )

    def claim(self) -> None:
        """Call this before storing anything under `name`."""
        if self.owner is not None and not self._owner_of(self.name):
            with FileLock(self.folder.with_suffix(".lock")):
                write_atomically(self._marker(self.name), self._identity.encode())

    @property
    def _identity(self) -> str:
        """A built-in file stays the same one wherever factorcast is installed."""
        assert self.owner is not None
        if self.owner.parent.parent == Path(__file__).parent:
            return f"the built-in {self.owner.stem}"
        return str(self.owner.resolve())

    def _marker(self, name: str) -> Path:
        return self.folder / f"{quote(name, '')}.owner"

    def _owner_of(self, name: str) -> str | None:
        marker = self._marker(name)
        return marker.read_text(encoding="utf-8") if marker.is_file() else None
