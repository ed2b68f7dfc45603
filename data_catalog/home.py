"""Where factorcast keeps its vintage store, its cache and Prefect's database."""

import os
from pathlib import Path

from platformdirs import user_data_path


def home() -> Path:
    """`FACTORCAST_HOME`, or the platform's folder for a user's application data."""
    chosen = os.environ.get("FACTORCAST_HOME")
    return Path(chosen).expanduser().absolute() if chosen else user_data_path("factorcast", False)
