"""An HTTP proxy on loopback, through which a sound server can be made to misbehave."""

import http.client
import threading
import time
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Proxy(ThreadingHTTPServer):
    """`fault` sees each request before its body is read. It may return a status and an error's code
    to answer with. It may also wait, or set the request's `bytes_a_second`."""

    request_queue_size = 256

    def __init__(self, upstream, fault, tls=None):
        super().__init__(("127.0.0.1", 0), Request)
        self.upstream, self.fault = upstream, fault
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Request(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        # A client that has given up is part of the test.
        with suppress(OSError):
            super().handle()

    def relay(self):
        self.size, self.bytes_a_second = int(self.headers.get("Content-Length", 0)), float("inf")
        refusal, body = self.server.fault(self), bytearray()
        while len(body) < self.size:
            part = self.rfile.read(min(1 << 16, self.size - len(body)))
            if not part:
                raise ConnectionError
            body += part
            time.sleep(len(part) / self.bytes_a_second)
        if refusal:
            status, answer = refusal[0], f"<Error><Code>{refusal[1]}</Code></Error>".encode()
            headers = [("Content-Length", len(answer))]
        else:
            status, headers, answer = self.forward(body)
        self.send_response_only(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else answer)

    def forward(self, body):
        with closing(http.client.HTTPConnection(self.server.upstream)) as server:
            server.request(self.command, self.path, body or None, dict(self.headers))
            response = server.getresponse()
            answer, headers = response.read(), response.getheaders()
        if response.chunked:
            headers = [header for header in headers if header[0].lower() != "transfer-encoding"]
            headers.append(("Content-Length", len(answer)))
        return response.status, headers, answer

    do_DELETE = do_GET = do_HEAD = do_POST = do_PUT = relay
