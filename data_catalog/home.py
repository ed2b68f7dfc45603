"""Where factorcast keeps things: what it stores, and the catalogs and studies that it ships."""

import os
from pathlib import Path

from platformdirs import user_data_path


def home() -> Path:
    """`FACTORCAST_HOME`, or the platform's folder for a user's application data."""
    chosen = os.environ.get("FACTORCAST_HOME")
    return Path(chosen).expanduser().absolute() if chosen else user_data_path("factorcast", False)


def built_in(folder: str) -> dict[str, Path]:
    """The TOML files that ship in `catalogs` or `studies`, by name."""
    return {path.stem: path for path in sorted(Path(__file__).with_name(folder).glob("*.toml"))}
