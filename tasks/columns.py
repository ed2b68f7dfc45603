"""The columns of the forecasts table, which every stage after the models reads."""

from factorcast.models.evaluation.record import BOUNDS

KEY = ["model", "target", "origin", "period", "horizon"]
COLUMNS = [*KEY, "forecast", "actual", *BOUNDS, "status", "basis", "note"]
COLUMNS += ["first_release", "released", "jump_off"]
