from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from services import published_vintages

from factorcast.data_catalog.catalog import load_catalog
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers import read_panel
from factorcast.data_catalog.realtime.matching import catalog_ids
from factorcast.data_catalog.sources.publications import publications
from factorcast.data_catalog.study import load_study

BUILT_IN = {"fred-md": 135, "us-gdp": 136, "fred-qd": 245, "fred-111": 111, "finland": 48}
STUDIES = sorted((Path(__file__).parents[2] / "data_catalog" / "studies").glob("*.toml"))
# These have no service that a run could use, as docs/sources.md says.
FILES_ONLY = {"finland": {"us_ism_pmi", "world_trade"}, "us-outliers": {"SP500"}}


def written(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    return load_catalog(tmp_path / "mine.toml")


def test_defaults_fill_only_what_this_files_series_leave_unset(tmp_path):
    catalog = written(
        tmp_path,
        'include = ["us-gdp"]\n[defaults]\nsource = "fred"\nlag = 3\n'
        "[series]\nA = {}\nB = { lag = 1 }\nGAP = { definition = { A = 1, B = -1 } }",
    )
    entries = [catalog.series[id_] for id_ in ("A", "B", "GAP", "INDPRO")]
    assert [entry.lag for entry in entries] == [3, 1, 3, 1]
    providers = [entry.source and entry.source.provider for entry in entries]
    assert (catalog.name, providers) == ("mine", ["fred", "fred", None, "fred-md"])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ('"fredd"', "'fred', 'fred-md'"),
        ('"statfin"', "name the statfin table"),
        ('{ provider = "fred", select = { a = "b" } }', "remove `select`"),
        ('{ provider = "fred-md", id = "X" }', "aliases"),
        ('{ provider = "eurostat", id = "x", select = { a = {} } }', "is empty"),
        ('{ provider = "fred", table = "X" }', "unknown key"),
    ],
)
def test_a_wrong_source_is_explained(tmp_path, source, message):
    with pytest.raises(InputError, match=f"(?s)(?=.*series.A.source).*{message}"):
        written(tmp_path, f"[series.A]\nsource = {source}")


def test_stored_names_never_change():
    """They are the keys of users' stores."""
    names = {one.series[0]: one.name for one in publications(load_catalog("finland"))}
    assert names["gdp"] == "statfin ntp/132h contentscode=kausitvv2015 taloustoimi=B1GMH"
    assert names["ea_esi"] == "eurostat ei_bssi_m_r2 geo=EA21 indic=BS-ESI-I s_adj=SA"
    assert names["omx_helsinki"] == "fred SPASTT01FIM661N"
    assert [one.name for one in publications(load_catalog("us-gdp"))] == ["fred-md", "fred-qd"]


@pytest.mark.parametrize(("name", "count"), BUILT_IN.items())
def test_a_built_in_catalog_is_complete_and_unambiguous(name, count):
    series = load_catalog(name).series
    names = [name.casefold() for id_, entry in series.items() for name in (id_, *entry.aliases)]
    assert (len(series), len(names)) == (count, len(set(names)))
    for entry in series.values():
        assert all([entry.title, entry.group, entry.source or entry.definition or entry.optional])
        assert entry.definition.keys() <= series.keys()


def words(settings):
    """Every key and text, however deep in a study's settings."""
    if isinstance(settings, dict):
        settings = [*settings, *settings.values()]
    if isinstance(settings, list | tuple):
        return {word for part in settings for word in words(part)}
    return {settings}


def unfetched(catalog):
    sourced = {id_ for id_, entry in catalog.series.items() if entry.source}
    return {
        id_
        for id_, entry in catalog.series.items()
        if not (entry.source or (entry.definition and entry.definition.keys() <= sourced))
    }


@pytest.mark.parametrize(
    "path", [path for path in STUDIES if path.stem != "hawaii-tourism"], ids=lambda path: path.stem
)
def test_a_study_that_runs_from_the_network_fetches_the_series_of_all_its_models(path):
    study = load_study(path)[0]
    lacking = unfetched(load_catalog(study.catalog))
    assert not lacking & words(study.model_dump(include={"targets", "models"}))
    # A model that names no series takes the whole panel, as most members of an ensemble do.
    assert lacking == FILES_ONLY.get(study.catalog, set())


def test_finland_fetches_every_series_behind_its_published_track_record(shared):
    catalog = load_catalog("finland")
    ids, files = catalog_ids(catalog), (shared / "finland").glob("*.csv")
    used = {ids[name.casefold()] for path in files for name in read_panel(path).names}
    assert len(used) == 14
    assert not used & unfetched(catalog)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("fred-md", "fred_md/1999-08.csv"),
        ("fred-md", "fred_md/2015-01.csv"),
        ("fred-md", "fred_md/2026-02-MD.csv"),
        ("fred-qd", "fred_qd/2026-02-QD.csv"),
    ],
)
def test_every_column_is_listed_with_its_code_and_no_required_one_is_missing(shared, name, file):
    catalog, panel = load_catalog(name), read_panel(shared / file)
    ids = catalog_ids(catalog)
    assert {name: catalog.series[ids[name.casefold()]].code for name in panel.names} == panel.codes
    present = {ids[name.casefold()] for name in panel.names}
    assert {id_ for id_, entry in catalog.series.items() if not entry.optional} <= present


def test_fred_md_has_the_groups_of_the_appendix(shared):
    series = load_catalog("fred-md").series
    appendix = pd.read_csv(shared / "fred_md/FRED-MD_updated_appendix.csv", encoding="latin-1")
    ours = [series[name if name in series else name.upper()].group for name in appendix["fred"]]
    assert len(set(zip(appendix["group"], ours, strict=True))) == len(set(ours)) == 8


@pytest.mark.slow
def test_fred_mds_lags_are_the_medians_of_the_ragged_edges(shared):
    catalog = load_catalog("fred-md")
    ids = catalog_ids(catalog)
    vintages = published_vintages(shared / "fred_md/vintages_2015-01_2026-01.tar.xz")
    edges = [
        (ids[name.casefold()], (month - values.index[-1]).n + empty)
        for month, _, values in vintages
        for name, empty in zip(values, values.notna().to_numpy()[::-1].argmax(0), strict=True)
    ]
    medians = pd.DataFrame(edges).groupby(0)[1].quantile(0.5, interpolation="higher")
    assert {id_: catalog.series[id_].lag for id_ in medians.index} == medians.to_dict()


def test_fred_111_runs_on_a_fred_md_file(shared):
    catalog = load_catalog("fred-111")
    ids = catalog_ids(catalog)
    present = {
        ids.get(name.casefold()) for name in read_panel(shared / "fred_md/2020-05.csv").names
    }
    for id_, entry in catalog.series.items():
        assert entry.optional or (entry.definition.keys() or {id_}) <= present


def test_finland_has_the_papers_logs_and_lags_and_the_files_columns(shared):
    series = load_catalog("finland").series
    papers = list(series.values())[:44]
    assert Counter(entry.code for entry in papers) == {5: 35, 2: 9}
    assert Counter(entry.lag for entry in papers) == {0: 9, 1: 17, 2: 13, 3: 5}
    for path in (shared / "finland").glob("*.csv"):
        assert {series[name].frequency for name in read_panel(path).names} == {path.stem}


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ("gdp = {}\nGDP = {}", "'gdp' and 'GDP' differ only in case"),
        ('"Real GDP" = {}\ngap = { definition = { gdp = 1 } }', "Did you mean 'Real GDP'"),
        ('"Rate, %" = {}\ngap = { definition = { x = 1 } }', "Choose from: 'Rate, %', gap"),
    ],
)
def test_ids_that_would_lose_a_series_are_refused(tmp_path, series, message):
    with pytest.raises(InputError, match=message):
        written(tmp_path, f"[series]\n{series}")


def test_a_files_path_may_start_at_home(tmp_path):
    [file] = written(tmp_path, '[[files]]\npath = "~/data.csv"').files
    assert file.path == Path.home() / "data.csv"
