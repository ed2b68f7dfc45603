"""Random panels, saved in random ways."""

import csv
import io
from contextlib import suppress

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import read

from factorcast.data_catalog.errors import InputError

seeded = settings(max_examples=50, derandomize=True, deadline=None, database=None)

NAMES = ["GDP", "S&P 500", "rate, trend", "määrä", 'the "core" index', "a;b"]
DATES = {
    "M": ["%Y-%m", "%YM%m*", "%b %Y", "%m/01/%Y", "01.%m.%Y", "%Y-%m-%d"],
    "Q": ["%FQ%q", "%F:Q%q", "Q%q %F", "%Y-%m-%d", "%m/01/%Y"],
}


@st.composite
def panels(draw):
    freq, random = draw(st.sampled_from("MQ")), draw(st.randoms(use_true_random=True))
    periods = pd.period_range(f"{random.randint(1950, 2020)}-01", periods=16, freq=freq)
    panel = {}
    for name in random.sample(NAMES, random.randint(1, 4)):
        size, kept = 10 ** random.randint(1, 8), random.sample([*periods], random.randint(13, 16))
        panel[name] = {period: round(random.uniform(-size, size), 2) for period in kept}
    return panel, [*periods], random


def save(panel, periods, random):
    layout, decimal = random.choice(["wide", "long", "across"]), random.choice(".,")
    thousands = random.choice(["", " ", "\xa0", "'", "," if decimal == "." else "."])
    form, mark = random.choice(DATES[periods[0].freqstr[0]]), random.choice(["", ".", "NA", ".."])

    def cell(name, period):
        if period not in panel[name]:
            return mark
        return f"{panel[name][period]:,.2f}".translate({44: thousands, 46: decimal})

    random.shuffle(periods)
    rows = [["Date", *panel], *([p.strftime(form), *(cell(n, p) for n in panel)] for p in periods)]
    if layout == "across":
        rows = [[*row] for row in zip(*rows, strict=True)]
        rows[0][0] = ""
    elif layout == "long":
        rows = [[n, p.strftime(form), cell(n, p)] for p in periods for n in panel]
        rows.insert(0, ["series", "period", "value"])
    rows.insert(random.randint(1, len(rows)), [])
    if random.random() < 0.5:
        rows = [["Table 3. Key figures"], [], *rows, [], ["Source: the office"]]
    text = io.StringIO()
    ending = random.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=random.choice(",;\t"), lineterminator=ending).writerows(rows)
    return text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@seeded
@given(panels())
def test_a_saved_panel_comes_back(case):
    panel, periods, random = case
    expected = {name: {str(p): value for p, value in one.items()} for name, one in panel.items()}
    assert read(save(panel, periods, random)) == expected


@seeded
@given(panels())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(case):
    random = case[2]
    data = bytearray(save(*case))
    for _ in range(random.randint(1, 6)):
        at = random.randrange(len(data))
        data[at : at + random.choice([0, 1, 1, 9])] = random.choice(
            [b"", *b', ; " \xff 0 Q'.split()]
        )
    with suppress(InputError):
        assert any(read(bytes(data)).values())


@settings(seeded, max_examples=200)
@given(st.randoms(use_true_random=True))
def test_any_table_of_likely_cells_is_read_or_refused(random):
    words = "date year month series value realtime_start unit Transform: Total Q1 a b . x"
    figures = "2020 2021 2020-01 2020-02 2020-03 2020Q1 1/2/2020 2020-01-31 43831 1 5 2.5 1.234"
    cells, width = [*words.split(), *figures.split() * 2, *[""] * 6], random.randint(1, 5)
    lines = [";".join(random.choices(cells, k=width)) for _ in range(random.randint(1, 5))]
    with suppress(InputError):
        assert any(read("\n".join(lines)).values())
