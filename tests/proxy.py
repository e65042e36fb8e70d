"""A reverse proxy on loopback, and a certificate for it.

Like a bare `proxy_pass` in nginx, it speaks HTTP/1.0 to the service and names that as the host.
"""

import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


def self_signed(folder):
    """The certificate's file, and a server's context with it."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    command += " -addext subjectAltName=IP:127.0.0.1"
    arguments = [*command.split(), "-keyout", key, "-out", certificate]
    subprocess.run(arguments, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return certificate, context


@contextmanager
def proxy_to(url, prefix="", headers=None, *, strips=True, tls=None):
    """Yields the service's address through the proxy. In `headers`, {host} is the public host."""
    service = urlsplit(url)

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            if not f"{self.path}/".startswith(f"{prefix}/"):
                self.send_error(404)
                return
            added = {
                name: text.format(host=self.headers["Host"])
                for name, text in (headers or {}).items()
            }
            sent = {**self.headers, "Host": service.netloc, "Connection": "close", **added}
            path = self.path.removeprefix(prefix) if strips else self.path
            lines = [f"{self.command} {path} HTTP/1.0", *map(": ".join, sent.items()), "", ""]
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            with socket.create_connection((service.hostname, service.port)) as behind:
                behind.sendall("\r\n".join(lines).encode() + body)
                with suppress(OSError):
                    while chunk := behind.recv(2**16):
                        self.wfile.write(chunk)

        do_GET = do_POST = forward

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket.listen(128)
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}{prefix}"
        server.shutdown()
