"""A user's own forecaster, which tests copy beside a study."""

import os
import shutil
import time
from pathlib import Path

from factorcast.models.forecasters import Forecaster, Outcome, Prediction


class Mean(Forecaster):
    """The target's mean. It can fail at one origin, and wait in some year while a file exists."""

    fail_at: str = ""
    hold_in: int = 0
    hold_file: str = ""
    pause: float = 0

    def forecast(self, info, requests, state=None):
        if str(info.origin) == self.fail_at:
            raise ZeroDivisionError("on purpose")
        if info.origin.year == self.hold_in and Path(self.hold_file).exists():
            Path(f"{self.hold_file}.reached").write_text(str(os.getpid()))
            time.sleep(self.pause)
        gdp = info.quarterly["gdp"]
        return Outcome([Prediction(request, gdp.mean(), gdp.std()) for request in requests])


def beside(folder, **settings):
    """Copy this file to `folder`, and return the study's table for it."""
    shutil.copy(__file__, folder)
    keys = "".join(f"{key} = {value!r}\n" for key, value in settings.items())
    return f"[models.own]\nmethod = 'own_model.py:Mean'\n{keys}"
