"""coldreel load sees what really happened: right bytes, wrong ones, stalls and refusals."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from harness import coldreel, seeded_bytes, wait_until

DATA = seeded_bytes(200_000, "load")


def test_a_workload_is_played_checked_and_repeatable(make_cluster, tmp_path):
    cluster = make_cluster(edges=2, default_bitrate="80Mb/s")
    for number in range(5):
        cluster.add_title(f"clips/{number} #.mp4", 300_000 + number)
    cluster.start()
    wait_until(lambda: cluster.api("/status")["catalogue"]["titles"] == 5, "the catalogue")
    wait_until(lambda: all(node["live"] for node in cluster.api("/status")["nodes"]), "every node")
    trace, plot = tmp_path / "trace.csv", tmp_path / "load.svg"

    def load(*flags):
        return json.loads(cluster.command("load", "--json", "--each-view", *flags).stdout)

    drawn = load("--rate", "100/s", "--requests", 40, "--trace", trace, "--svg", plot)
    assert drawn["views"] == drawn["completed"] == 40
    assert drawn["checked_bytes"] == drawn["bytes"]
    wait_until(lambda: cluster.metric("coldreel_viewer_bytes_total") == drawn["bytes"], "the same count")
    assert set(drawn["edges"]) == {"edge1", "edge2"}
    assert "<svg" in plot.read_text()

    def views(run):
        return sorted((view["edge"], view["title"]) for view in run["each_view"])

    assert views(load("--log", trace)) == views(drawn)
    assert "10 completed" in cluster.command("load", "--viewers", 10, "--edge", "edge2").stdout
    assert "edge9" in cluster.command("load", "--edge", "edge9", check=False).stderr


class Misbehaving(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(503 if self.path == "/busy" else 200)
        self.send_header("Content-Length", str(len(DATA)))
        self.end_headers()
        if self.path == "/wrong":
            self.wfile.write(DATA[:-1] + bytes([DATA[-1] ^ 1]))
        elif self.path in ("/short", "/stalling"):
            self.wfile.write(DATA[:100_000])
        if self.path == "/stalling":
            self.rfile.read(1)  # until the viewer leaves

    def log_message(self, *_):
        pass


@pytest.mark.parametrize(
    "path, outcome, status",
    [("wrong", "wrong", 1), ("short", "failed", 1), ("busy", "refused", 0), ("stalling", "failed", 1)],
)
def test_a_bad_server_is_reported(tmp_path, path, outcome, status):
    (tmp_path / path).write_bytes(DATA)
    with ThreadingHTTPServer(("127.0.0.1", 0), Misbehaving) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        (tmp_path / "urls").write_text(f"http://127.0.0.1:{server.server_port}/{path}\r\n", encoding="utf-16")
        done = coldreel(
            "load",
            "--urls",
            tmp_path / "urls",
            "--viewers",
            1,
            "--bitrate",
            "1MB/s",
            "--preroll",
            "50ms",
            "--timeout",
            "3s" if path == "stalling" else "60s",
            "--library",
            tmp_path,
            "--json",
            check=False,
        )
        server.shutdown()
    result = json.loads(done.stdout)
    assert (result[outcome], done.returncode) == (1, status)
    if path == "stalling":
        assert result["stalls"] == 1
