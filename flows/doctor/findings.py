"""What a check found, and printing it so that it can go into a bug report."""

import os
import re
from base64 import b64encode
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, ParamSpec
from urllib.parse import quote, quote_plus, unquote

from factorcast.data_catalog.errors import InputError, SourceError

P = ParamSpec("P")

_SECRETS = ("FRED_API_KEY", "FACTORCAST_WEBHOOK_URL", "PREFECT_API_KEY", "PREFECT_API_AUTH_STRING")
# Hiding a shorter one would garble the text, and so give it away.
_SHORTEST_SECRET = 6
_POINTER = re.compile(r" ?Run `factorcast doctor[^.]*\.")


@dataclass(frozen=True)
class Finding:
    """A note is worth knowing, but keeps nothing from working."""

    subject: str
    status: Literal["ok", "note", "FAILED"]
    text: str


def attempt(
    subject: str, check: Callable[P, str | Iterable[Finding]], *args: P.args, **kwargs: P.kwargs
) -> list[Finding]:
    """A check returns what is well, or its findings. Whatever it raises is its failure."""
    try:
        found = check(*args, **kwargs)
        return [Finding(subject, "ok", found)] if isinstance(found, str) else list(found)
    except (InputError, SourceError) as error:
        text = str(error)
    except OSError as error:
        remedy = "Check that path's permissions, or set FACTORCAST_HOME to another folder."
        text = f"Cannot use {error.filename}: {error.strerror}. {remedy}"
        text = text if error.filename else str(error)
    except ImportError as error:
        text = f"{error}. Install factorcast again, with its constraints.txt."
    except Exception as error:  # noqa: BLE001 (the other checks must still run)
        text = f"{type(error).__name__}: {error}. This is unexpected, so please report it."
    return [Finding(subject, "FAILED", text)]


class Chart:
    """Prints findings as they come. No check means to quote a secret, but a service's reply may."""

    def __init__(self) -> None:
        self.failures = 0
        self._secrets: set[str] = set()
        for name, value in os.environ.items():
            if name in _SECRETS:
                self.hide(value)
            if re.fullmatch(r".*_PROXY|(FACTORCAST|PREFECT)_.*URL", name.upper()) and "@" in value:
                self.hide(value.rpartition("@")[0].split("://", 1)[-1])

    def hide(self, secret: str) -> None:
        """Also as an address or a header spells it, and the password of USER:PASSWORD alone."""
        for whole in (secret.strip(), unquote(secret.strip())):
            for text in (whole, whole.partition(":")[2]):
                if len(text) >= _SHORTEST_SECRET:
                    encoded = b64encode(text.encode()).decode()
                    self._secrets |= {text, quote(text), quote_plus(text), encoded}

    def show(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            self.failures += finding.status == "FAILED"
            text = _POINTER.sub("", finding.text).replace("\n", "\n" + " " * 8)
            line = f"{finding.status:7} {finding.subject}: {text}"
            for secret in sorted(self._secrets, key=len, reverse=True):
                line = line.replace(secret, "***")
            print(line, flush=True)
