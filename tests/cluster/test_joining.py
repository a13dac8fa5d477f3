"""An edge that has only the coordinator's address and the key."""

import signal
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

from harness import BIN, request, wait_until


@contextmanager
def joined_edge(cluster, addresses):
    """Gives its URL once it is ready."""
    command = [
        "setpriv",
        "--pdeathsig",
        "KILL",
        BIN / "coldreel-edge",
        "--name",
        "late",
        "--key",
        "cluster.key",
    ]
    command += ["--join", cluster.coordinator.settings["address"], "--address", addresses[0]]
    process = subprocess.Popen([*command, "--http", addresses[1]], cwd=cluster.folder)
    url = f"http://{addresses[1]}"
    try:
        wait_until(lambda: process.poll() is not None or request(url + "/readyz").status == 200, "the edge")
        yield url
    finally:
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_it_plays_follows_the_cluster_and_restarts_without_the_coordinator(make_cluster, ports):
    cluster = make_cluster(key=True, edges=0)
    data, unseen = cluster.add_title("a.mp4", 600_000), cluster.add_title("b.mp4", 600_000)
    cluster.start()
    addresses = [f"127.0.0.1:{ports.take()}" for _ in range(2)]
    with joined_edge(cluster, addresses) as url:
        wait_until(lambda: request(url + "/v/a.mp4").body == data, "the title")
        wait_until(
            lambda: cluster.coordinator.play("a.mp4").headers["Location"] == url + "/v/a.mp4", "a redirect"
        )
        cluster.reload(access={"viewers": "signed"})
        wait_until(lambda: request(url + "/v/a.mp4").status == 403, "the edge to ask for signatures")

    cluster.coordinator.kill()
    with joined_edge(cluster, addresses) as url:
        assert request(url + "/v/b.mp4").status == 403
        assert request(url + urlsplit(cluster.command("sign", "b.mp4").stdout.strip()).path).body == unseen


def test_bad_flags_are_refused_before_any_wait(tmp_path):
    for arguments, cause in [
        (["--join", "127.0.0.1"], "is not host:port"),
        (["--join", "127.0.0.1:1", "--disk", "5GG"], "unknown unit"),
        (["--join", "127.0.0.1:1", "--key", "absent.key"], "cannot read"),
        (["--join", "127.0.0.1:1", "--name", "../up"], "'../up' must be"),
        (["--config", "c.yaml", "--disk", "5GB"], "go with --join"),
    ]:
        command = [BIN / "coldreel-edge", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=tmp_path)
        assert done.returncode == 2 and cause in done.stderr, done.stderr
    assert not list(tmp_path.iterdir())
