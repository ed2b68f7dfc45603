import json

import numpy as np
import pandas as pd
import pytest
from loopback import PAGE
from pyjstat import pyjstat
from services import json_stat, made_up

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.sources.clients.jsonstat import decode
from factorcast.data_catalog.store.store import Reply

CATEGORIES = {
    "sector": {"b": "B", "a": "A"},
    "time": {"2020M02": "2020M02*", "2020M01": "2020M01"},
    "unit": {"x": "X", "y": "Y", "z": "Z"},
}


def cube(categories=CATEGORIES, **changes):
    dataset = json_stat(categories, made_up, "2020-03-01T05:00:00Z") | changes
    return decode(Reply("there", json.dumps(dataset).encode()))


@pytest.mark.parametrize(
    "name",
    [
        "statfin/ttvi_14mh_data_2026-09-10.json",
        "statfin/tlv_14ms_data_TRIMMED.json",
        "eurostat/sts_inppd_m_FI_2026-09.json",
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning:pyjstat")
def test_recorded_replies_decode_as_in_pyjstat(shared, name):
    body = (shared / "replies" / name).read_bytes()
    ours = decode(Reply(name, body))
    peer = pyjstat.Dataset(json.loads(body)).write("dataframe", naming="id")
    [time] = set(peer.columns) - {*ours.labels, "value"}
    for codes, rows in peer.groupby(list(ours.labels)):
        series = ours.series({id_: {code: 1} for id_, code in zip(ours.labels, codes, strict=True)})
        assert list(series.index.astype(str)) == list(rows[time].str.replace("M", "-"))
        np.testing.assert_array_equal(series, rows["value"].astype(float))


def test_cells_are_found_by_index_wherever_time_is():
    series = cube().series({"sector": {"a": 1}, "unit": {"y": 2, "z": -1}})
    for code in CATEGORIES["time"]:
        expected = 2 * made_up(["a", code, "y"]) - made_up(["a", code, "z"])
        assert series[pd.Period(code.replace("M", "-"))] == expected


def test_an_index_may_be_a_list_out_of_order_or_left_out():
    dimensions = {
        "geo": {"category": {"label": {"FI": "Finland"}}},
        "unit": {"category": {"index": {"y": 1, "x": 0}}},
        "time": {"category": {"index": ["2020-Q1", "2020-Q2", "2020-Q3"]}},
    }
    values = [1, "..", None, 4, 5, 6]
    decoded = cube(id=list(dimensions), size=[1, 2, 3], dimension=dimensions, value=values)
    np.testing.assert_array_equal(decoded.series({"unit": {"x": 1}}), [1, np.nan, np.nan])
    assert str(decoded.periods[0]) == "2020Q1"


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"sector": {"a": 1}}, "Add 'unit' to `select`. Choose from: x, y, z"),
        ({"sector": {"c": 1}, "unit": {"x": 1}}, "no sector = c"),
    ],
)
def test_a_selection_must_name_one_series(weights, message):
    with pytest.raises(SourceError, match=message):
        cube().series(weights)


@pytest.mark.parametrize(
    "damage", [{"value": [1]}, {"size": [3, 2, 2]}, {"value": {"99": 1}}, {"id": ["sector"]}]
)
def test_a_table_that_contradicts_itself_is_refused(damage):
    with pytest.raises(SourceError, match="should be a JSON-stat table"):
        cube(**damage)


def test_a_web_page_is_refused_as_such():
    with pytest.raises(SourceError, match="is an HTML page"):
        decode(Reply("there", PAGE))
