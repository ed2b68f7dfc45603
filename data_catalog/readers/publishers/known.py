"""The publishers' layouts that are tried before the general reader."""

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers import (
    australia,
    bis,
    bls,
    census,
    ecb,
    eurostat,
    fred,
    ons,
    pcaxis,
    printed,
    sdmx,
    stata,
    statcan,
)
from factorcast.data_catalog.readers.reading import Reading

# Each gives None for a table without its signature.
_READERS = (
    sdmx.read,
    bis.read_export,
    bis.read_bulk,
    fred.read,
    ecb.read_long,
    ecb.read_portal,
    ecb.read_warehouse,
    eurostat.read,
    statcan.read_whole,
    statcan.read_displayed,
    ons.read,
    australia.read,
    bls.read,
    census.read_series,
    census.read_data_set,
)


def read_known(grid: Grid, options: ReadOptions) -> Reading | None:
    if grid.cells.shape[1] < 2 or not len(grid.cells):
        return None
    return next(filter(None, (read(grid, options) for read in _READERS)), None)


def read_own_format(data: bytes, name: str, options: ReadOptions) -> Reading | None:
    """A file that is no grid of cells."""
    if stata.is_stata(data):
        return stata.read(data, name, options)
    if pcaxis.is_pcaxis(data):
        return pcaxis.read(data, name, options)
    return printed.read(data, name, options)
