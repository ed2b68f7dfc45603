"""The key of a series in an SDMX service, written as its publisher's site shows it."""

import re
from typing import NamedTuple

EXAMPLES = {
    "ecb": "HICP.M.U2.N.000000.4D0.INX",
    "oecd": "OECD.SDD.STES,DSD_STES@DF_CLI,4.1/USA.M.LI...AA...H",
    "bis": "WS_CBPOL/M.US",
    "sdmx": "AGENCY,FLOW,1.0/M.FI.CPI",
}
# The dataflow in which the OECD keeps past vintages, as the dimension EDITION.
OECD_REVISIONS = "DSD_STES_REVISIONS@DF_STES_REVISIONS"

_ID = r"[\w@$-]+"
_AGENCY, _VERSION = r"[\w-]+(?:\.[\w-]+)*", r"(?:,(?:[\d.]*|latest))?"
_FLOW = rf"{_AGENCY},{_ID}{_VERSION}"
# A dimension may be left empty, but not all of them: that would download a whole dataflow.
_DIMENSIONS = r"(?!all$)(?=.*\w)[\w@$+.-]+"
_STANDARD = rf"({_ID}|{_FLOW})/({_DIMENSIONS})"
_PATTERNS = {"ecb": rf"({_ID})[./]({_DIMENSIONS})", "oecd": rf"({_FLOW})/({_DIMENSIONS})"}


class SeriesKey(NamedTuple):
    flow: str
    dimensions: str

    @classmethod
    def parse(cls, provider: str, text: str) -> "SeriesKey":
        found = re.fullmatch(_PATTERNS.get(provider, _STANDARD), text.strip(), re.ASCII)
        if not found:
            raise ValueError(
                f"'{text}' is not a series key of {provider}; give the dataflow and the codes of "
                f'one series, as in id = "{EXAMPLES[provider]}"'
            )
        return cls(*found.groups())

    @property
    def path(self) -> str:
        """Where the series is, below the service's address."""
        return f"data/{self.flow}/{self.dimensions}"
