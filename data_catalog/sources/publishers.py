"""Each service's address, its rate limit, and the notice that its publisher asks for."""

from dataclasses import dataclass, replace
from urllib.parse import parse_qsl, urlsplit

from factorcast.data_catalog.catalog import Catalog, Provider, Source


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
    # The query parameters with which an SDMX service is asked for CSV.
    csv: tuple[tuple[str, str], ...] = ()
    accept: str = "*/*"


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
    "ecb": Publisher(
        name="ECB",
        setting="FACTORCAST_ECB_URL",
        url="https://data-api.ecb.europa.eu/service",
        calls=2,
        seconds=1,
        notice="Source: ECB statistics. The figures have been transformed.",
        csv=(("format", "csvdata"),),
    ),
    "oecd": Publisher(
        name="OECD",
        setting="FACTORCAST_OECD_URL",
        url="https://sdmx.oecd.org/public/rest",
        calls=60,
        seconds=3600,
        notice="Source: OECD. The figures have been transformed, and the results do not represent "
        "the views of the OECD or its members.",
        csv=(("format", "csvfile"),),
    ),
    "bis": Publisher(
        name="BIS",
        setting="FACTORCAST_BIS_URL",
        url="https://stats.bis.org/api/v1",
        calls=1,
        seconds=1,
        notice="Source: Bank for International Settlements. The figures have been transformed.",
        # Otherwise each row repeats the series' notes, and one daily series can take 60 MB.
        csv=(("format", "csv"), ("detail", "dataonly")),
    ),
    # Any other SDMX service. `publisher_of` completes it from a source's `url`.
    "sdmx": Publisher(
        name="SDMX", setting="FACTORCAST_SDMX_URL", url="", calls=1, seconds=1, notice=""
    ),
}


def publisher_of(source: Source) -> Publisher:
    if not source.url:
        return PUBLISHERS[source.provider]
    address = urlsplit(source.url)
    return replace(
        PUBLISHERS[source.provider],
        name=address.netloc,
        url=f"{address.scheme}://{address.netloc}{address.path.rstrip('/')}",
        notice=f"Source: {address.netloc}. The figures have been transformed.",
        csv=tuple(parse_qsl(address.query)),
        # The standard's way to ask for CSV. A service's own parameter takes its place.
        accept="*/*" if address.query else "application/vnd.sdmx.data+csv;version=1.0.0",
    )


def notices(catalog: Catalog) -> tuple[str, ...]:
    """The notices to show with anything that was made from the catalog's sources."""
    sources = [entry.source for entry in catalog.series.values() if entry.source]
    sources.sort(key=lambda source: list(PUBLISHERS).index(source.provider))
    return tuple(dict.fromkeys(publisher_of(source).notice for source in sources))
