"""An HTTP client that holds every answer of the API to the OpenAPI document."""

import json
import re
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import quote, urlencode

from jsonschema import Draft202012Validator

from tests.tarifa.web.cast import TOKEN


class Answer(NamedTuple):
    status: int
    headers: dict
    text: str

    @property
    def json(self):
        return json.loads(self.text)

    @property
    def problem(self):
        assert self.headers["Content-Type"] == "application/problem+json"
        assert self.json["status"] == self.status
        return self.status, self.json["reason"]


def request(url, path, method="GET", body=None, headers=None):
    connection = HTTPConnection(url.removeprefix("http://"), timeout=60)
    try:
        connection.request(method, path, body, {name: value.encode() for name, value in (headers or {}).items()})
        response = connection.getresponse()
        return Answer(response.status, dict(response.headers), response.read().decode())
    finally:
        connection.close()


class Client:
    def __init__(self, url):
        self.url = url
        self.document = request(url, "/openapi.json").json
        # The document leaves room for later fields. Here, one that it does not name is a failure.
        schemas = self.document["components"]["schemas"]
        self._components = {"schemas": {name: s | {"additionalProperties": False} for name, s in schemas.items()}}

    def send(self, path, method="GET", body=None):
        return request(self.url, path, method, body, {"Authorization": f"Bearer {TOKEN}"})

    def ask(self, number, route="", method="GET", body=None, **query):
        answer = self.send(f"/v1/accounts/{quote(number, safe='+')}{route}?{urlencode(query)}", method, body)
        responses = self.document["paths"][f"/v1/accounts/{{number}}{route}"][method.lower()]["responses"]
        described = responses["200" if answer.status == 200 else "default"]["content"]
        self.validate(answer.json, described[re.sub(";.*", "", answer.headers["Content-Type"])]["schema"])
        return answer

    def get(self, number, route="", **query):
        answer = self.ask(number, route, **query)
        assert answer.status == 200, answer.text
        return answer.json

    def quote(self, number, **event):
        return self.ask(number, "/quote", "POST", json.dumps(event))

    def all_events(self, number, **query):
        page = self.get(number, "/events", **query)
        return page["events"] + (self.all_events(number, **query | {"after": page["next"]}) if page["next"] else [])

    def validate(self, value, schema):
        Draft202012Validator(schema | {"components": self._components}).validate(value)
