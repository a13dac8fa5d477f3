"""A small HTTP client that follows no redirect and uses no proxy."""

import http.client
import json
import os
from dataclasses import dataclass
from urllib.parse import quote, urlsplit


@dataclass(repr=False)
class Response:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    def json(self):
        assert self.status < 300, self
        return json.loads(self.body)

    def __repr__(self):
        return f"Response({self.status}, {len(self.body)} bytes: {self.body[:200]!r})"


def title_path(title):
    return "/v/" + quote(os.fsencode(title))


def open_stream(url, method="GET", headers=None, body=None, timeout=60):
    """Gives the http.client response with its body unread. Closing it ends the connection."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=timeout)
    try:
        connection.request(method, url.split(parts.netloc, 1)[1] or "/", body, headers or {})
        response = connection.getresponse()
    except BaseException:
        connection.close()
        raise
    if connection.sock:
        connection.sock.close()  # the response has its own reference
    return response


def request(url, method="GET", headers=None, body=None, timeout=60):
    with open_stream(url, method, headers, body, timeout) as response:
        return Response(response.status, response.headers, response.read())
