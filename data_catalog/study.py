"""A study: what to forecast, from which data, with which models, and how to judge them."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, PositiveInt, model_validator

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers.options import DataFile, Words
from factorcast.data_catalog.schema import Schema, locate, read_toml, validate

FORMAT = 1
# The scenarios that assume nothing, and what `--assume` gives.
BASELINE, ASSUMED = "baseline", "assumed"


def _month(given: object) -> str:
    year, _, month = str(given).partition("-")
    if not (len(year) == 4 and year.isdigit() and month.isdigit() and 1 <= int(month) <= 12):
        raise ValueError('write a month as YYYY-MM, in quotes, such as "2005-01"')
    return f"{year}-{int(month):02d}"


Month = Annotated[str, BeforeValidator(_month)]
Every = Literal["month", "week", "release"]


class Target(Schema):
    """A series to forecast, and the units of its forecasts."""

    # In place of the catalog's transformation code.
    code: int | None = Field(default=None, ge=1, le=7)
    # Applied to the transformed series x, with n periods a year and h periods ahead:
    # none x, percent 100 x, annualised 100 n x, compounded 100 (exp(n x) - 1), total h x.
    scale: Literal["none", "percent", "annualised", "compounded", "total"] = "none"
    unit: str = ""
    # For a direct forecast of a change (codes 2, 3 and 6): the unit of the forecast plus its
    # jump-off, the last published level or growth rate. The report then shows that sum too.
    readable_unit: str = ""


class Window(Schema):
    """The past that each origin is given."""

    start: Month | None = None
    # A rolling window of this many months. Without it the window expands.
    months: PositiveInt | None = None
    # One publication lag for all series, as in papers that assume a balanced edge.
    lag: int | None = Field(default=None, ge=0)


class Subsample(Schema):
    """Forecast periods that are scored together. A quarter belongs to its last month."""

    start: Month | None = None
    end: Month | None = None
    without_years: tuple[int, ...] = ()


class Evaluation(Schema):
    start: Month
    end: Month | None = None
    # Origins are month-ends, Fridays, or the days on which the data changed.
    every: Every = "month"
    # The calendar months that have origins.
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        default=tuple(range(1, 13)), min_length=1
    )
    benchmark: str
    truth: Literal["latest", "first"] = "latest"
    subsamples: dict[str, Subsample] = Field(default_factory=dict)
    # Forecast and score the annual averages too, from one origin in each quarter.
    annual: bool = True


class Gates(Schema):
    """Thresholds of the data-quality gates."""

    min_years: float = Field(default=3, ge=0)
    max_months_overdue: int = Field(default=6, ge=0)
    max_jump: float = Field(default=500, gt=1)
    max_rescale: float = Field(default=10, gt=1)
    max_history_lost: float = Field(default=0.2, ge=0, le=1)
    max_outlier_share: float = Field(default=0.1, ge=0, le=1)
    max_share_set_aside: float = Field(default=0.5, ge=0, le=1)
    # Values that are right, however implausible: "SERIES:PERIOD", "SERIES:*" or "*".
    accept: Words = ()


class ModelEntry(Schema):
    """A `[models.ID]` table. Keys other than these are the method's own settings."""

    model_config = ConfigDict(frozen=True, extra="allow")

    # A registered method, `package.module:Class` or `file.py:Class`. The default is the id.
    method: str | None = None
    # The model sees the targets and these series and groups; all series if neither is given.
    series: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    # Keys that differ from the study's `[screening]`.
    screening: dict[str, Any] = Field(default_factory=dict)


class Competitor(DataFile):
    """A `[competitors.ID]` table: forecasts made elsewhere, in the target's units."""

    # Needed where the study has several targets and the file does not say.
    target: str | None = None
    # For a file of series dated by forecast period: the horizon of each series that is to enter.
    horizons: dict[str, int] = Field(default_factory=dict)


class Scenario(Schema):
    """A `[scenarios.ID]` table: values that are not yet published, for a what-if."""

    title: str = ""
    # Each is "SERIES:PERIOD=VALUE", in the series' published units.
    assume: tuple[str, ...] = Field(min_length=1)


class Study(Schema):
    format: int = FORMAT
    title: str = ""
    description: str = ""
    # The name of its record of issued forecasts. The default is the file's.
    record: str = ""
    catalog: str
    # nowcast: every unpublished period that ends `horizon` months after the origin.
    # direct: the change over the `horizon` months after the target's last published period.
    kind: Literal["nowcast", "direct"] = "nowcast"
    horizons: tuple[int, ...] = Field(min_length=1)
    targets: dict[str, Target] = Field(min_length=1)
    # The model whose forecasts lead the report. The default is the last one listed.
    headline: str | None = None
    window: Window = Window()
    screening: dict[str, Any] = Field(default_factory=dict)
    evaluation: Evaluation
    gates: Gates = Gates()
    models: dict[str, ModelEntry] = Field(min_length=1)
    # Forecasts made from the models' forecasts, each with the settings of its rule.
    combinations: dict[str, dict[str, Any]] = Field(default_factory=dict)
    competitors: dict[str, Competitor] = Field(default_factory=dict)
    scenarios: dict[str, Scenario] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        ids = [*self.models, *self.combinations]
        if len(set(ids)) < len(ids) or any(":" in id_ or "," in id_ for id_ in ids):
            raise ValueError("give each model and combination its own id, without ':' or ','")
        if self.kind == "direct" and min(self.horizons) < 1:
            raise ValueError("the horizons of a direct study must be 1 or more")
        if "full" in self.evaluation.subsamples:
            raise ValueError("the sample 'full' is always scored; rename that subsample")
        if taken := sorted({BASELINE, ASSUMED} & self.scenarios.keys()):
            raise ValueError(f"the outputs use the name '{taken[0]}'; rename that scenario")
        samples = {f"subsamples.{name}.": one for name, one in self.evaluation.subsamples.items()}
        spans: dict[str, Evaluation | Subsample] = {"": self.evaluation, **samples}
        for name, span in spans.items():
            if span.start and span.end and span.end < span.start:
                raise ValueError(f"evaluation.{name}end is before its start; swap or mend them")
        return self


def load_study(name: str | Path) -> tuple[Study, Path]:
    """Read a built-in study or a file. The file's path comes with it."""
    path = locate(name, "studies")
    tables = read_toml(path, FORMAT)
    if "series" in tables and "models" not in tables:
        raise InputError(f"{path} is a catalog. Name the study that uses it.")
    return validate(Study, tables, path), path
