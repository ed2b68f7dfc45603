"""A small study of US GDP on the true weekly vintages."""

VINTAGES = "us_weekly/vintages.tar.xz"
_GROWTH = "PAYEMS INDPRO RSAFS HOUST DGORDER PCEC96 BOPTEXP BOPTIMP TTLCONS BUSINV DSPIC96"
_STUDY = """
catalog = "catalog.toml"
horizons = [-1, 0, 1, 2, 3, 4, 5]
targets.GDPC1 = { scale = "compounded", unit = "% annualised" }
window.months = 240
evaluation = { start = "2016-01", benchmark = "ar", truth = "first" }
models.ar.lags = 1
models.ml-dfm.n_factors = 1
models.pc-bridge.n_factors = 1

[combinations.pool]
rule = "inverse-mse"
members = ["ar", "ml-dfm", "pc-bridge"]
memory = 24
min_errors = 2
calibrate = true
"""


def study_in(folder):
    entries = [f"{name} = {{ code = 5, group = 'Hard' }}" for name in _GROWTH.split()]
    entries += ["GACDFSA066MSFRBPHI = { lag = 0, group = 'Surveys' }"]
    entries += ["GDPC1 = { frequency = 'q', code = 5, lag = 2 }"]
    (folder / "catalog.toml").write_text("\n".join(["[series]", *entries]))
    (folder / "weekly.toml").write_text(_STUDY)
    return folder / "weekly.toml"
