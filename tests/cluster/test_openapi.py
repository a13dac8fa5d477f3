"""The coordinator's OpenAPI document, against its routes and its real answers."""

import json
import re

from jsonschema import Draft202012Validator

from harness import ROOT, wait_until
from harness.tape import tape_cluster

DOCUMENT = json.loads((ROOT / "coordinator" / "pages" / "openapi.json").read_text())
OPERATIONS = {
    (method.upper(), path): operation
    for path, item in DOCUMENT["paths"].items()
    for method, operation in item.items()
    if method != "parameters"
}
READS = [path for method, path in OPERATIONS if method == "GET" and "{" not in path]


def strict(part):
    """With references followed, and closed to other fields: one that is not described is an error here."""
    if isinstance(part, list):
        return [strict(item) for item in part]
    if not isinstance(part, dict):
        return part
    if "$ref" in part:
        _, _, kind, name = part["$ref"].split("/")
        return strict(DOCUMENT["components"][kind][name])
    closed = {"additionalProperties": False} if "properties" in part else {}
    return {**{key: strict(value) for key, value in part.items()}, **closed}


class Client:
    """Checks each answer against the document, and remembers which operations have succeeded."""

    def __init__(self, cluster):
        self.coordinator, self.succeeded = cluster.coordinator, set()
        self.headers = {"Authorization": f"Bearer {cluster.command('token').stdout.strip()}"}

    def call(self, method, path, status=200, query="", body=None, **names):
        operation = strict(OPERATIONS[method, path])
        headers = {} if status == 401 else self.headers
        answer = self.coordinator.get(
            path.format(**names) + query, headers, method, body and json.dumps(body)
        )
        assert answer.status == status, answer
        found = json.loads(answer.body)
        checks = [(operation["responses"][str(status)], found)]
        if status < 300:
            self.succeeded.add((method, path))
            checks += [(operation["requestBody"], body)] if body else []
        for described, value in checks:
            Draft202012Validator(described["content"]["application/json"]["schema"]).validate(value)
        return found

    def read_all(self):
        return {path.rsplit("/", 1)[1]: self.call("GET", path) for path in READS}


def test_the_document_has_every_route_and_no_other():
    table = (ROOT / "coordinator" / "api" / "routes.c").read_text()
    routes = set(re.findall(r'\{"([A-Z]+)", "(/api/[^"]*)"', table))
    assert {(method, re.sub(r"\{\w+\}$", "", path)) for method, path in OPERATIONS} == routes
    for schema in DOCUMENT["components"]["schemas"].values():
        Draft202012Validator.check_schema(schema)


def test_real_answers_conform(make_cluster):
    cluster = tape_cluster(make_cluster, {"rate": "20MB/s", "heads": False}, edges=2)
    data = cluster.add_title("<b>.bin", 4_000_000)
    cluster.start(cluster.coordinator)
    assert cluster.coordinator.get("/openapi.json").json() == DOCUMENT
    client = Client(cluster)
    assert client.read_all()["what-if"]["prediction"] is None

    cluster.start(*cluster.nodes[1:])
    assert cluster.edge.play("<b>.bin").body == data

    def every_part_is_filled():
        found = client.read_all()
        return (
            found["history"]["intervals"]
            and found["outage"]["edges"][0]["prediction"]
            and found["cost"]["titles"]
            and found["demand"]["titles"]
            and found["titles"]["titles"]
            and found["what-if"]["prediction"]
        )

    wait_until(every_part_is_filled, "answers with the view in them", interval=0.3)
    examples = {one["name"]: one.get("example") for one in OPERATIONS["GET", "/api/v1/what-if"]["parameters"]}
    for name, example in examples.items():
        client.call("GET", "/api/v1/what-if", 400, f"?{name}=nonsense")
    query = "&".join(f"{name}={example.replace('%', '%25')}" for name, example in examples.items() if example)
    assert client.call("GET", "/api/v1/what-if", query=f"?{query}")["prediction"]["library"]
    client.call("GET", "/api/v1/history", 404, "?edge=nowhere")

    client.call("POST", "/api/v1/jobs", 401, body={"verb": "rescan"})
    client.call("POST", "/api/v1/jobs", 400, body={"verb": "melt"})
    job = client.call("POST", "/api/v1/jobs", 202, body={"verb": "pin", "target": "", "edges": ["edge1"]})
    client.call("GET", "/api/v1/jobs/{id}", id=job["id"])
    client.call("GET", "/api/v1/jobs/{id}", 404, id=0)

    node = "/api/v1/nodes/{name}"
    client.call("PATCH", node, body={"drained": True}, name="edge1")
    client.call("DELETE", node, 409, name="edge2")
    wait_until(lambda: client.call("GET", node, name="edge2")["live"], "edge2 to join")
    unlisted = cluster.edges.pop()
    cluster.reload()
    unlisted.stop()
    wait_until(lambda: client.call("GET", node, name="edge2")["state"] == "down", "edge2 to be missed")
    client.read_all()
    client.call("DELETE", node, name="edge2")
    assert client.succeeded == set(OPERATIONS)
