"""Each service's address, its rate limit, and the notice that its publisher asks for."""

from dataclasses import dataclass, replace

from factorcast.data_catalog.catalog import Catalog, Provider


@dataclass(frozen=True)
class Publisher:
    """`setting` names the environment variable that replaces `url`."""

    name: str
    setting: str
    url: str
    # At most `calls` requests in any span of `seconds`.
    calls: int
    seconds: float
    notice: str


_MCCRACKEN_NG = Publisher(
    name="FRED-MD",
    setting="FACTORCAST_FREDMD_URL",
    url="https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md",
    calls=5,
    seconds=1,
    notice="Source: FRED-MD (McCracken and Ng 2016), Federal Reserve Bank of St. Louis.",
)

PUBLISHERS: dict[Provider, Publisher] = {
    "fred": Publisher(
        name="FRED",
        setting="FACTORCAST_FRED_URL",
        url="https://api.stlouisfed.org/fred",
        # The limit is 120 a minute, but bursts are refused as well.
        calls=1,
        seconds=0.65,
        notice="This product uses the FRED® API but is not endorsed or certified by the Federal "
        "Reserve Bank of St. Louis.",
    ),
    "fred-md": _MCCRACKEN_NG,
    "fred-qd": replace(
        _MCCRACKEN_NG,
        name="FRED-QD",
        notice="Source: FRED-QD (McCracken and Ng 2020), Federal Reserve Bank of St. Louis.",
    ),
    "statfin": Publisher(
        name="Statistics Finland",
        setting="FACTORCAST_STATFIN_URL",
        url="https://pxdata.stat.fi/PxWeb/api/v1/en",
        # It advertises 40, but clients have been refused above 30.
        calls=30,
        seconds=60,
        notice="Source: Statistics Finland, under the licence CC BY 4.0. "
        "The figures have been transformed.",
    ),
    "eurostat": Publisher(
        name="Eurostat",
        setting="FACTORCAST_EUROSTAT_URL",
        url="https://ec.europa.eu/eurostat/api/dissemination/statistics/1.0",
        calls=2,
        seconds=1,
        notice="Source: Eurostat. The figures have been transformed.",
    ),
}


def notices(catalog: Catalog) -> tuple[str, ...]:
    """The notices to show with anything that was made from the catalog's sources."""
    used = {entry.source.provider for entry in catalog.series.values() if entry.source}
    return tuple(publisher.notice for key, publisher in PUBLISHERS.items() if key in used)
