"""The reading options that a refusal offers, taken from its message as a user would."""

import re
import shlex
import tomllib

OFFER = re.compile(
    r"(\w+ = (?:\[.*?\]|\"[^\"]*\")) in the catalog's \[\[files\]\] \((.*?) on inspect"
)
# A message shows one value of these, and names the other in words.
OTHER = {"point": "comma", "day-first": "month-first"}


def offered(error):
    """Each option as a dict. Its flag must say the same as its key."""
    options = []
    for toml, flag in OFFER.findall(str(error)):
        ((key, value),) = tomllib.loads(toml).items()
        word = value[0] if isinstance(value, list) else value
        assert "=".join(shlex.split(flag)) == f"--{key.replace('_', '-')}={word}"
        options.append({key: value})
        if key in ("decimal", "date_order"):
            options.append({key: OTHER[word]})
    return options
