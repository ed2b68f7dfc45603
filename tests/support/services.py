"""The services as their documentation describes them. All numbers here are made up."""

import csv
import io
import json
import re
import tarfile
import zipfile
from datetime import date, datetime, timedelta
from itertools import product
from xml.sax.saxutils import quoteattr
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from loopback import PAGE, Answer, Site
from pydantic import SecretStr

from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.sources.collector import Collector
from factorcast.data_catalog.sources.delivery import Wanted
from factorcast.data_catalog.sources.fetched import take_stock
from factorcast.data_catalog.sources.publications import publications
from factorcast.data_catalog.store.store import VintageStore

KEY = "abcdefghijklmnop" + "0123456789abcdef"
FOREVER = "9999-12-31"
ST_LOUIS = ZoneInfo("America/Chicago")


def catalog_of(**series):
    return Catalog.model_validate({"name": "test", "series": series})


def collect(catalog, as_of=None, history=False, key=KEY):
    """A whole fetch without Prefect."""
    store = VintageStore()
    collector = Collector(store, Wanted(as_of, history), key and SecretStr(key))
    done = [(one.series, collector.update(one)) for one in publications(catalog)]
    return take_stock(store, catalog, {id_: update for ids, update in done for id_ in ids})


def newest(fetched, name):
    """A series in the newest vintage that has it."""
    panels = [one.panels[max(one.panels)] for one in fetched.vintages]
    return next(panel[name] for panel in panels if name in panel.names)


def unrevised(values, start="2020-01-01", freq="MS", since="2021-01-05"):
    days = pd.date_range(start, periods=len(values), freq=freq).strftime("%Y-%m-%d")
    return [(day, str(value), since, FOREVER) for day, value in zip(days, values, strict=True)]


def intervals(vintages):
    """FRED's rows for a series, from its values by date in each vintage, by ascending day."""
    rows, current = [], {}
    for day, values in vintages.items():
        eve = str(date.fromisoformat(day) - timedelta(days=1))
        texts = {when: "." if np.isnan(value) else repr(value) for when, value in values.items()}
        for when in [when for when, (text, _) in current.items() if texts.get(when) != text]:
            rows.append((when, *current.pop(when), eve))
        current = {when: (text, day) for when, text in texts.items()} | current
    return rows + [(when, text, since, FOREVER) for when, (text, since) in current.items()]


class FakeFred(Site):
    """`series` maps an id to its rows: date, value, realtime_start, realtime_end.

    It knows what was out by the clock's day in St. Louis. A `lax` one lists all vintages whatever
    the span, and does not clip intervals to it. `releases` maps a release's number to its series
    and its days. Any other series is in release 1, which has no days.
    """

    provider = "fred"

    def __init__(self, series, unarchived=(), page=100_000, lax=False, releases=()):
        super().__init__()
        self.series, self.unarchived, self.page, self.lax = series, unarchived, page, lax
        self.releases = dict(releases)

    def answer(self, request):
        query = request.query
        id_, span = query.get("series_id"), "realtime_start" in query
        listing = request.path == "/series/vintagedates"
        if query.get("api_key") != KEY:
            return self.error("The value for variable api_key is not registered.")
        today = str(datetime.now(ST_LOUIS).date())
        if "release" in request.path:
            return self.calendar(request.path, query, today)
        rows = [
            (day, value, since, until if until < today else FOREVER)
            for day, value, since, until in self.series.get(id_, [])
            if since <= today
        ]
        vintages = [] if id_ in self.unarchived else sorted({row[2] for row in rows})
        start, end = query.get("realtime_start", FOREVER), query.get("realtime_end", FOREVER)
        if today < start < FOREVER or today < end < FOREVER:
            return self.error(f"The real-time period can not be after today's date ({today}).")
        if (span or listing) and not (vintages and vintages[0] <= end):
            return self.error("The series does not exist in ALFRED but may exist in FRED.")
        if id_ not in self.series:
            return self.error("The series does not exist.")
        if listing:
            if span and not self.lax:
                vintages = [day for day in vintages if start <= day <= end]
            if not vintages:
                return self.error("No vintage dates exist for the specified real-time period.")
            items = [f"<vintage_date>{day}</vintage_date>" for day in vintages]
            return self.paged("vintage_dates", items, query, min(self.page, 10_000))
        if sum(start <= day <= end for day in vintages) > 2000:
            return self.error("This exceeds the maximum number of vintage dates allowed (2000).")
        first, last = ("", FOREVER) if self.lax else (start, end)
        items = [
            f'<observation realtime_start="{max(since, first)}" realtime_end="{min(until, last)}" '
            f'date="{day}" value="{value}"/>'
            for day, value, since, until in sorted(rows)
            if since <= end and start <= until
        ]
        return self.paged("observations", items, query, self.page)

    def calendar(self, path, query, today):
        if path == "/series/release":
            held = (n for n, (ids, _) in self.releases.items() if query["series_id"] in ids)
            return Answer(f'<releases><release id="{next(held, 1)}"/></releases>'.encode())
        number = int(query["release_id"])
        last = FOREVER if query.get("include_release_dates_with_no_data") == "true" else today
        items = [
            f'<release_date release_id="{number}">{day}</release_date>'
            for day in self.releases.get(number, ((), ()))[1]
            if query.get("realtime_start", "") <= day <= last
        ]
        return self.paged("release_dates", items, query, min(self.page, 10_000))

    def paged(self, tag, items, query, limit):
        offset = int(query.get("offset", 0))
        head = f'<{tag} count="{len(items)}" offset="{offset}" limit="{limit}">'
        return Answer(f"{head}{''.join(items[offset : offset + limit])}</{tag}>".encode())

    def error(self, message, status=400):
        text = quoteattr(f"Bad Request.  {message}")
        return Answer(f'<error code="{status}" message={text}/>'.encode(), status)


class FakeDatabases(Site):
    """FRED-MD and FRED-QD. A file that is not in `files` is a web page with status 200."""

    provider = "fred-md"

    def __init__(self, files):
        super().__init__()
        self.files = files

    def answer(self, request):
        return Answer(self.files.get(request.path.removeprefix("/"), PAGE))


def database_file(vintage, names=("INDPRO", "PAYEMS"), quarterly=False, revision=0.0):
    """A file in the layout of FRED-MD or FRED-QD that ends before the month `vintage`."""
    months = pd.period_range("1995-01", pd.Period(vintage, "M") - 1)
    months = months[months.month % 3 == 0] if quarterly else months
    rows = [["sasdate", *names]]
    rows += [["factors", *"1" * len(names)]] if quarterly else []
    rows += [["transform" if quarterly else "Transform:", *"5" * len(names)]]
    rows += [
        [f"{month.month}/1/{month.year}", *(100 + t + k + revision for k in range(len(names)))]
        for t, month in enumerate(months)
    ]
    return "\r\n".join(",".join(map(str, row)) for row in rows).encode()


def published_vintages(archive):
    """The real archive of FRED-MD, read with pandas alone: each month, its codes and its values."""
    with tarfile.open(archive) as files:
        for member in files:
            if month := re.search(r"(\d{4})[-m](\d\d)\.csv", member.name):
                table = pd.read_csv(files.extractfile(member), index_col=0)
                values = table.iloc[1:].dropna(how="all")
                months = pd.to_datetime(values.index, format="%m/%d/%Y").to_period("M")
                yield pd.Period("-".join(month.groups())), table.iloc[0], values.set_axis(months)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def variable(code, labels, text="", **flags):
    values = {"values": list(labels), "valueTexts": list(labels.values())}
    return {"code": code, "text": text or code, **values, **flags}


def json_stat(categories, cell, updated, **more):
    """`categories` maps each dimension to its labels by code. `cell` takes a code of each."""
    dimensions = {
        id_: {"category": {"index": {code: n for n, code in enumerate(labels)}, "label": labels}}
        for id_, labels in categories.items()
    }
    return {
        "version": "2.0",
        "class": "dataset",
        "updated": updated,
        "id": list(categories),
        "size": [len(labels) for labels in categories.values()],
        "dimension": dimensions,
        "value": [cell(codes) for codes in product(*categories.values())],
        **more,
    }


def made_up(codes):
    """A number that depends on every code, whatever their order."""
    return float(np.sum([np.dot(list(code.encode()), range(1, len(code) + 1)) for code in codes]))


class FakeStatFin(Site):
    """`tables` maps a path such as ttvi/14mh.px to its variables."""

    provider = "statfin"

    def __init__(self, tables, updated="2026-09-10T05:00:00Z"):
        super().__init__()
        self.tables, self.updated, self.cell = tables, updated, made_up

    def answer(self, request):
        refusal = Answer(b"Bad Request", 400)
        variables = self.tables.get(request.path.removeprefix("/StatFin/"))
        if variables is None:
            return refusal
        if request.method == "GET":
            metadata = {"title": "A table", "variables": variables}
            return Answer(json.dumps(metadata).encode("utf-8-sig"))
        asked = {part["code"]: part["selection"] for part in json.loads(request.body)["query"]}
        categories = {}
        for one in variables:
            labels = dict(zip(one["values"], one["valueTexts"], strict=True))
            selection = asked.pop(one["code"], None)
            if selection and selection["filter"] == "item":
                if not set(selection["values"]) <= set(labels):
                    return refusal
                # The order is the table's, not the request's.
                labels = {code: labels[code] for code in labels if code in selection["values"]}
            if selection or not one.get("elimination"):
                categories[one["code"]] = labels
        role = {"time": [one["code"] for one in variables if one.get("time")]}
        dataset = json_stat(categories, self.cell, self.updated, role=role)
        return refusal if asked else Answer(json.dumps(dataset).encode())


class FakeEurostat(Site):
    """Any dataset and any codes, over `periods`. The last of those has no value yet."""

    def __init__(self, periods=("2026-06", "2026-07", "2026-08")):
        super().__init__()
        self.periods = periods

    def answer(self, request):
        categories = {}
        for name, code in request.pairs:
            if name not in ("format", "lang"):
                categories.setdefault(name, {})[code] = f"Label of {code}"
        categories["time"] = {period: period for period in self.periods}
        dataset = json_stat(
            categories,
            lambda codes: None if self.periods[-1] in codes else made_up(codes),
            "2026-09-17T11:00:00+0200",
        )
        dataset["value"] = {n: cell for n, cell in enumerate(dataset["value"]) if cell is not None}
        return Answer(json.dumps(dataset).encode())


class FakeSdmx(Site):
    """The ECB, the OECD, the BIS or another SDMX service, each with its own columns and `format`.

    `series` maps a dataflow and key, such as WS_CBPOL/M.US, to its releases: the values by period
    from each moment on. It knows what was out by the clock. Only the ECB's and the other service's
    have `includeHistory`, in which a deletion is dated by VALID_TO.
    """

    negotiates = True

    def __init__(self, provider, series, dimensions=("FREQ", "REF_AREA", "MEASURE")):
        super().__init__()
        self.provider, self.series, self.dimensions = provider, series, dimensions

    def answer(self, request):
        flow, _, key = request.path.removeprefix("/data/").partition("/")
        csv_format = {"ecb": "csvdata", "oecd": "csvfile"}.get(self.provider, "csv")
        negotiated = self.negotiates and "vnd.sdmx.data+csv" in request.headers["Accept"]
        if request.query.get("format") != csv_format and not negotiated:
            return Answer(b'<?xml version="1.0"?><message:GenericData/>')
        places = key.split(".")
        if len(places) != len(self.dimensions):
            text = f"Not enough key values in query, expecting {len(self.dimensions)}"
            return Answer(text.encode(), 422 if self.provider == "oecd" else 400)
        history = request.query.get("includeHistory") == "true"
        rows = []
        for name, releases in self.series.items():
            codes = name.removeprefix(f"{flow}/").split(".")
            if name.startswith(f"{flow}/") and all(
                not place or code in place.split("+")
                for place, code in zip(places, codes, strict=True)
            ):
                rows += [self.row(flow, codes, *one) for one in self.versions(releases, history)]
        if not rows:
            return Answer(self.nothing(), 404)
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]))
        writer.writeheader()
        writer.writerows(reversed(rows) if self.provider == "oecd" else rows)  # in no set order
        return Answer(text.getvalue().encode())

    def versions(self, releases, history):
        now, done, live = datetime.now(ST_LOUIS), [], {}
        for moment, values in releases.items():
            if datetime.fromisoformat(moment) <= now:
                for period in [p for p, (value, _) in live.items() if values.get(p) != value]:
                    value, since = live.pop(period)
                    done.append((period, value, "Replace", since, moment))
                    done += [] if period in values else [(period, "", "Delete", "", moment)]
                live = {period: (value, moment) for period, value in values.items()} | live
        current = [(p, value, "Replace", since, "") for p, (value, since) in sorted(live.items())]
        return done + current if history else [row[:2] for row in current]

    def row(self, flow, codes, period, value, *validity):
        urn = re.sub(r"^([^,]+),([^,]+),?(.*)", r"\1:\2(\3)", flow)
        first = {"ecb": {"KEY": ".".join([flow, *codes])}, "bis": {}}
        row = first.get(self.provider, {"DATAFLOW": urn}) | dict(
            zip(self.dimensions, codes, strict=True)
        )
        row |= {"TIME_PERIOD": period, "OBS_VALUE": value}
        row |= {} if self.provider == "bis" else {"OBS_STATUS": "A"}
        row |= {"TITLE": f"Index, {codes[-1]}"} if self.provider == "ecb" else {}
        return row | dict(zip(("ACTION", "VALID_FROM", "VALID_TO"), validity, strict=False))

    def nothing(self):
        if self.provider == "bis":
            return (
                b'<?xml version="1.0"?><message:Error><message:ErrorMessage code="100">'
                b"<com:Text>No results for query</com:Text></message:ErrorMessage></message:Error>"
            )
        return b"NoRecordsFound" if self.provider == "oecd" else b"No results found."
