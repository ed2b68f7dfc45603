"""The way out of a company's network: its proxy, its certificates, and what to do if they fail."""

import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path
from urllib import request

import certifi
import httpx
import truststore

from factorcast.data_catalog.errors import SourceError

SEE_DOCTOR = "Run `factorcast doctor STUDY` to check the connection."
CERTIFICATE_FILES = ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_SCHEMES = ("http", "https", "all")
_HIDDEN = "factorcast_"
_PROXY_FORM = (
    "http://USER:PASSWORD@HOST:PORT. In the password, write @ as %40, / as %2F, # as %23 and ? as "
    "%3F."
)


class Obstacle(SourceError):
    """A fault of the proxy or the certificates, which trying again would not mend."""


class Transport(httpx.BaseTransport):
    """Sends each request, and each redirect, by the route that its own address calls for."""

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        proxy = proxy_for(request.url)
        try:
            response = _line(proxy, trust()).handle_request(request)
        except httpx.TransportError as error:
            if remedy := diagnose(error, request.url):
                raise Obstacle(remedy) from None
            raise
        if response.status_code == httpx.codes.PROXY_AUTHENTICATION_REQUIRED:
            response.close()
            raise Obstacle(wants_password(request.url))
        return response


def proxy_for(url: httpx.URL) -> httpx.URL | None:
    """The proxy that the environment, or else the system, names for an address."""
    scheme = _scheme_for(url)
    return _usable(scheme, _proxies()[scheme]) if scheme else None


def proxies() -> dict[str, httpx.URL]:
    """The proxies for services, by their variables."""
    found = _proxies()
    used = {scheme if scheme in found else "all" for scheme in ("http", "https")} & found.keys()
    return {_variable(scheme): _usable(scheme, found[scheme]) for scheme in sorted(used)}


def bypass_for_loopback() -> None:
    """Keep all libraries and child processes from calling this machine through a proxy."""
    found = request.getproxies()
    if not found.keys() - {"no"}:
        return
    if not request.getproxies_environment():
        # They are the system's, on Windows or macOS, and NO_PROXY alone would switch them off.
        os.environ.update({f"{scheme}_proxy": address for scheme, address in found.items()})
    names = ("no_proxy", "NO_PROXY")
    hosts = [host for name in names for host in os.environ.get(name, "").replace(",", " ").split()]
    listed = "*" if "*" in hosts else ",".join(dict.fromkeys([*hosts, *_LOOPBACK]))
    os.environ.update(dict.fromkeys(names, listed))


@contextmanager
def unusable_proxies_hidden() -> Iterator[None]:
    """Prefect's clients fail on such a proxy even where they bypass it. Ours go on seeing it."""
    names = {f"{scheme}_proxy" for scheme in _SCHEMES}
    given = {name: value for name, value in os.environ.items() if name.lower() in names and value}
    hidden = [name for name, address in given.items() if _fault(address)]
    for name in hidden:
        os.environ[_HIDDEN + name] = os.environ.pop(name)
    try:
        yield
    finally:
        for name in hidden:
            os.environ[name] = os.environ.pop(_HIDDEN + name)


def certificate_files() -> dict[str, str]:
    return {name: path for name in CERTIFICATE_FILES if (path := os.environ.get(name))}


def trust() -> ssl.SSLContext:
    """The system's authorities, with those in the files that the environment names."""
    return _trust(tuple(certificate_files().items()), os.environ.get("SSL_CERT_DIR"))


def diagnose(error: BaseException, url: httpx.URL) -> str:
    """The cause and the remedy, if it was the proxy or a certificate that failed a request."""
    causes = list(_causes(error))
    if refused := [one for one in causes if isinstance(one, ssl.SSLCertVerificationError)]:
        why = (getattr(refused[0], "verify_message", "") or str(refused[0])).rstrip(".")
        if re.search("expired|not yet valid|mismatch", why):
            return (
                f"Its certificate is not valid ({why}). Check the address and this machine's clock."
            )
        return (
            f"Its certificate is from an unknown authority ({why}). If your network inspects "
            "HTTPS, ask your IT department for its root certificate. Add that to the system's "
            "trust store, or set SSL_CERT_FILE to its PEM file."
        )
    if not (scheme := _scheme_for(url)):
        return ""
    proxy = f"The proxy {shown(_usable(scheme, _proxies()[scheme]))}"
    if isinstance(error, httpx.ProxyError):
        status = str(error)[:3]
        if status == "407":
            return wants_password(url)
        if status.startswith("4"):
            return (
                f"{proxy} forbids it (status {status}). Ask your IT department to allow the "
                "address, or add its host to NO_PROXY if it is inside your network."
            )
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        return (
            f"{proxy} gives no connection ({str(error) or 'timed out'}). Check the address in "
            f"{_variable(scheme)}, or unset it if this network needs no proxy."
        )
    return ""


def wants_password(url: httpx.URL) -> str:
    proxy, variable = proxy_for(url), _variable(_scheme_for(url) or url.scheme)
    fault = "does not accept the password" if proxy and proxy.userinfo else "wants a password"
    return (
        f"The proxy {fault} (status 407). Set {variable} to {_PROXY_FORM} A proxy that takes only "
        "a Windows login needs a local relay, such as Px."
    )


def web_address(text: str) -> httpx.URL | None:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        return None
    return url if url.scheme in ("http", "https") and url.host else None


def shown(url: httpx.URL | str) -> str:
    """An address without its user and password, also if it is malformed."""
    return re.sub(r"^(\w+://)?.*@", r"\1", str(url), flags=re.DOTALL)


def _proxies() -> dict[str, str]:
    found = request.getproxies()
    return {key.removeprefix(_HIDDEN): found[key] for key in found} | found


def _scheme_for(url: httpx.URL) -> str:
    """Which of the proxy settings applies to an address, if any does."""
    found = _proxies()
    scheme = next((one for one in (url.scheme, "all") if one in found), "")
    if not scheme or _is_loopback(url.host) or request.proxy_bypass(url.netloc.decode()):
        return ""
    return scheme


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _variable(scheme: str) -> str:
    """Where both are set, the name in lower case counts."""
    name = f"{scheme}_proxy"
    return name if {name, _HIDDEN + name} & set(os.environ) else name.upper()


def _usable(scheme: str, address: str) -> httpx.URL:
    if fault := _fault(address):
        raise Obstacle(f"{_variable(scheme)} {fault}")
    return httpx.URL(_with_scheme(address))


def _with_scheme(address: str) -> str:
    return address if "://" in address else f"http://{address}"


def _fault(address: str) -> str:
    """It never repeats the address, in which a password may be anywhere."""
    if re.match(r"socks\w*://", address.lower()):
        if address.lower().startswith(("socks5://", "socks5h://")) and find_spec("socksio"):
            return ""
        return (
            "names a SOCKS proxy. Set HTTPS_PROXY to your network's HTTP proxy, or for socks5:// "
            'install the support: pip install "httpx[socks]".'
        )
    url = web_address(_with_scheme(address))
    if url and url.raw_path == b"/" and not url.fragment:
        return ""
    return f"is not the address of a proxy. Write it as http://HOST:PORT, or as {_PROXY_FORM}"


@cache
def _line(proxy: httpx.URL | None, trusted: ssl.SSLContext) -> httpx.HTTPTransport:
    if proxy is None:
        return httpx.HTTPTransport(verify=trusted)
    through = httpx.Proxy(proxy, ssl_context=trusted if proxy.scheme == "https" else None)
    return httpx.HTTPTransport(verify=trusted, proxy=through)


@cache
def _trust(files: tuple[tuple[str, str], ...], folder: str | None) -> ssl.SSLContext:
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for name, path in files:
        try:
            context.load_verify_locations(*((None, path) if Path(path).is_dir() else (path,)))
        except OSError as error:
            fault = "it is not in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
            raise Obstacle(
                f"{name} names the certificate file {path}, which cannot be used ({fault}). Give "
                f"the path of a PEM file, or unset {name} to use the system's trust store."
            ) from None
    if not files:  # a small container may have no store of its own
        context.load_verify_locations(certifi.where(), folder or None)
    return context


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__
