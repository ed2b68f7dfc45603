"""The publishers' tables that are tried before the general reader."""

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers import fred, sdmx
from factorcast.data_catalog.readers.reading import Reading

# Each gives None for a table without its signature.
_READERS = (sdmx.read, fred.read)


def read_known(grid: Grid, options: ReadOptions) -> Reading | None:
    if not grid.cells.size:
        return None
    return next(filter(None, (read(grid, options) for read in _READERS)), None)
