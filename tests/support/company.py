"""A company's network on loopback: a real proxy, and a certificate authority of its own."""

import os
import socket
import ssl
import sys
from contextlib import contextmanager
from pathlib import Path

from processes import eventually, free_port, running
from proxy.http.exception import HttpRequestRejected
from proxy.http.proxy import HttpProxyBasePlugin

# Only the proxy knows this name, so whatever reaches it has gone through the proxy.
HOST = "service.test"
USER, PASSWORD = "clerk", "s3same@door"
LOGIN = f"{USER}:s3same%40door"


class OnlyTheTestHost(HttpProxyBasePlugin):
    """It runs in the proxy. All other names are refused, this machine's own among them."""

    def before_upstream_connection(self, request):
        if request.host != HOST.encode():
            print(f"refused {request.host.decode()}", flush=True)
            raise HttpRequestRejected(status_code=403, reason=b"Forbidden")
        return request

    def resolve_dns(self, host, port):
        return "127.0.0.1", None


@contextmanager
def proxying(folder):
    """Yields the host and port of a proxy that wants the password. Its log is proxy.log."""
    port = free_port()
    options = f"--hostname 127.0.0.1 --port {port} --num-workers 1 --num-acceptors 1 --threaded"
    options += f" --basic-auth {USER}:{PASSWORD} --plugins company.OnlyTheTestHost"
    folders = ["--data-dir", folder, "--cache-dir", folder, "--ca-cert-dir", folder]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "HOME": str(folder)}

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    command = [sys.executable, "-m", "proxy", *options.split(), *folders]
    with running(*command, log=folder / "proxy.log", env=environment):
        eventually(listens, 60)
        yield f"127.0.0.1:{port}"


def authority(folder):
    """A server's TLS context, and the file of the authority that signed its certificate."""
    import trustme

    root, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    root.issue_cert(HOST, "127.0.0.1").configure_cert(context)
    root.cert_pem.write_to_path(folder / "company.pem")
    return context, folder / "company.pem"


def leave_network(patch):
    """Forget the proxies and certificate files of the machine that runs the tests."""
    schemes = ("http", "https", "all", "no")
    names = [spell(f"{one}_proxy") for one in schemes for spell in (str.lower, str.upper)]
    for name in [*names, "SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"]:
        patch.setenv(name, "")  # so that whatever the test leaves there is undone
        patch.delenv(name)
