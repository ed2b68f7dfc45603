"""Random panels in every general layout come back, at once or with the option that is offered."""

import calendar
import csv
import io
from datetime import date
from random import Random

import pandas as pd
import pytest
from remedies import offered
from tables import read, workbook

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.periods import period_labels

NAMES = ["GDP", "S&P 500", "rate, trend", "määrä", "M1", "M2", "port A", "MAR", "x_1", "10y"]
FORMS = {
    "Y": ["%Y", "%Y", "%Y-%m-%d", "day"],
    "Q": ["%FQ%q", "Q%q %F", "%F-Q%q", "%Y-%m-%d", "%m/%d/%Y", "day", "serial"],
    "M": ["%Y-%m", "%YM%m", "%b %Y", "%Y%m", "%Y.%m", "%d.%m.%Y", "%d/%m/%Y", "day", "serial"],
    "W-FRI": ["%Y-%m-%d", "%d %b %Y", "%m/%d/%Y", "day", "serial"],
    "D": ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "day", "serial"],
}
SIZES = [
    lambda random: random.randint(1990, 2030),
    lambda random: random.randint(1000, 9999),
    lambda random: random.randint(40000, 46000),
    lambda random: 100 * random.randint(2000, 2025) + random.randint(1, 12),
    lambda random: random.randint(2000, 2025) + random.randint(0, 12) / 100,
    lambda random: random.randint(0, 12),
    lambda random: round(random.uniform(-5, 5), random.randint(1, 3)),
    lambda random: round(random.uniform(-1e-5, 1e-5), 9),
    lambda random: round(random.uniform(-1e12, 1e12), 1),
]
SEASONS = {
    "M": [calendar.month_abbr[1:], calendar.month_name[1:], [f"M{m:02}" for m in range(1, 13)]],
    "Q": [["Q1", "Q2", "Q3", "Q4"], ["I", "II", "III", "IV"], ["Qtr1", "Qtr2", "Qtr3", "Qtr4"]],
}


def draw_panel(random, layout):
    freq = random.choice([*(SEASONS if layout == "by year" else FORMS)])
    start = date(random.randint(1960, 1985), random.randint(1, 12), random.randint(1, 28))
    periods = pd.period_range(start, periods=random.choice([3, 4, 6, 13, 40]), freq=freq)
    if layout == "by year":
        periods = pd.period_range(start, periods=random.choice([14, 30, 90]), freq=freq)
    names = random.sample(NAMES, random.choice([1, 1, 2, 3, 10]))
    shared, panel = random.choice([None, *SIZES]), {}
    for name in ["data"] if layout == "by year" else names:
        size = shared or random.choice(SIZES)
        late, early = (random.randint(0, 2) * (len(periods) > 6) for _ in range(2))
        panel[name] = {p: round(size(random), 9) for p in periods[late : len(periods) - early]}
    return panel, periods


def label(period, form):
    day = period.end_time.date()
    if form == "serial":
        return (day - date(1899, 12, 30)).days
    text = day if form == "day" else period.strftime(form)
    return int(text) if form in ("%Y", "%Y%m", "%Y%m%d") else text


def lay_out(random, layout, panel, periods, cell):
    form = random.choice(FORMS[periods.freqstr.removesuffix("-DEC")])
    heading = random.choice(["Year" if form == "%Y" else "Date", "period", "", "Zeitraum"])
    order = periods[:: random.choice([1, 1, -1])]
    units = [random.choice(["%", "EUR million", "2015=100"]) for _ in panel]
    if layout == "by year":
        freq, annual = periods.freqstr[0], random.choice([[], ["Annual"], ["HALF1", "HALF2"]])
        rows = [[random.choice(["Year", ""]), *random.choice(SEASONS[freq]), *annual]]
        for year in dict.fromkeys(order.year):
            seasons = pd.period_range(f"{year}-01", f"{year}-12", freq=freq)
            values = [cell("data", season) for season in seasons]
            rows.append([year, *values, *[7] * len(annual)])
        return rows if random.random() < 0.7 else [[*row] for row in zip(*rows, strict=True)]
    if layout == "long":
        rows = [["series", heading, "value", "unit", "decimals", "flag"]]
        for name, unit in zip(panel, units, strict=True):
            rows += [[name, label(p, form), cell(name, p), unit, 1, ""] for p in order]
        width = random.randint(3, 6)
        return [row[:width] for row in rows]
    rows = [[heading, *panel], *([label(p, form), *(cell(n, p) for n in panel)] for p in order)]
    if random.random() < 0.3:
        rows.insert(1, ["Unit", *units])
    return [[*row] for row in zip(*rows, strict=True)] if layout == "across" else rows


def draw_file(seed):
    random = Random(seed)
    layout = random.choice(["wide", "wide", "across", "long", "by year"])
    panel, periods = draw_panel(random, layout)
    excel, decimal = random.random() < 0.25, random.choice("..,")
    thousands = random.choice(["", "", "", " ", "'", "," if decimal == "." else "."])
    # Where commas part the fields, 1.234 has a decimal point: no program means a thousand by it.
    separator = random.choice(";\t|" if thousands == "." else ",;\t|")
    mark = random.choice(["", "", "NA", ".."])

    def cell(name, period):
        if period not in panel[name]:
            return mark
        text = f"{panel[name][period]:,}".translate({44: thousands, 46: decimal})
        return panel[name][period] if excel else text

    rows = lay_out(random, layout, panel, periods, cell)
    titles = [[["Harbour traffic"], []], [["Table 3"], ["Updated", "2024-02-14"], []], [["2024"]]]
    footers = [[[], ["Source: the office"]], [["Note: 2020 is provisional"]]]
    rows = random.choice([[], [], *titles]) + rows + random.choice([[], *footers])
    expected = {
        name: dict(zip(period_labels(pd.PeriodIndex([*one])), one.values(), strict=True))
        for name, one in panel.items()
    }
    if excel:
        return workbook(data=rows), expected
    width, text = max(map(len, rows)) * random.randint(0, 1), io.StringIO()
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])), expected


def refusals_before(expected, content, options):
    """How many offered options it takes to get the panel, or None if none gives it."""
    try:
        return 0 if read(content, **options) == expected else None
    except InputError as error:
        fresh = [option for option in offered(error) if option.keys().isdisjoint(options)]
        counts = (refusals_before(expected, content, options | option) for option in fresh)
        return next((count + 1 for count in counts if count is not None), None)


@pytest.mark.parametrize(
    "seeds", [range(400), pytest.param(range(400, 5000), marks=pytest.mark.slow)]
)
def test_the_same_panel_or_a_refusal_whose_remedy_gives_it(seeds):
    counts = {seed: refusals_before(*reversed(draw_file(seed)), {}) for seed in seeds}
    assert [seed for seed, count in counts.items() if count is None] == []
    assert sum(map(bool, counts.values())) < 0.08 * len(seeds)
