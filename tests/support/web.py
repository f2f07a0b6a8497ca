"""A plain HTTP client, which sends paths and headers exactly as it is given them."""

import http.client
import json
from dataclasses import dataclass
from urllib.parse import urlsplit


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    content: bytes

    def __getitem__(self, name):
        return json.loads(self.content, parse_constant=_not_json)[name]


def _not_json(word):
    raise AssertionError(f"{word} is not JSON")


class Api:
    def __init__(self, url, pin=None, tls=None):
        self.address, self.tls = urlsplit(url).netloc, tls
        self.headers = {"X-Pin": pin} if pin else {}

    def __call__(self, line, body=None, **headers):
        """`line` is like "GET /api/status"; header names have _ for -."""
        if self.tls:
            connection = http.client.HTTPSConnection(self.address, timeout=300, context=self.tls)
        else:
            connection = http.client.HTTPConnection(self.address, timeout=300)
        content = json.dumps(body) if isinstance(body, dict) else body
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        try:
            connection.request(*line.split(" "), content, self.headers | named)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()
