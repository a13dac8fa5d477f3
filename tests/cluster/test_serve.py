"""`coldreel serve`: a whole cluster from one command."""

import os
import shutil
import signal
import socket
from pathlib import Path

import pytest

from harness import BIN, ROOT, coldreel, decoded_frames, make_video, request, wait_until, write_title
from harness.serve import Serve, assert_plays_with_pages


def serve(folder, *arguments, **more):
    return Serve(folder, [BIN / "coldreel", "serve", *arguments], **more)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.fixture
def library(tmp_path):
    folder = tmp_path / 'my "vidéos": #1'
    folder.mkdir()
    return folder


def test_plays_a_folder_from_each_edge_and_stops_cleanly(tmp_path, library, ports):
    video = make_video(library / "clip.mp4", seconds=1)
    port = ports.take(3)
    with serve(tmp_path, library, "--port", port, "--pacing", "off") as running:
        names = ("dashboard", "edge1", "edge2")
        assert running.urls == {name: f"http://127.0.0.1:{port + i}" for i, name in enumerate(names)}
        for edge in names[1:]:
            assert_plays_with_pages(running.urls[edge], running.urls["dashboard"], video)
        coldreel("rescan", "--url", running.urls["dashboard"])
        children = running.children()
    assert sorted(children) == ["coordinator", "edge1", "edge2", "repository"]
    assert not any(map(is_running, children.values()))
    assert list(library.iterdir()) == [video]


@pytest.mark.unsanitized
def test_serves_samples_without_a_folder(tmp_path, ports):
    with serve(tmp_path, "--port", ports.take(2), "--edges", 1, "--pacing", "off") as running:
        catalogue = request(running.urls["edge1"] + "/").text
        assert all(name in catalogue for name in ("test-card.mp4", "counter.mkv", "small-card.webm"))
        assert decoded_frames(running.urls["edge1"] + "/v/colour-bars/index.m3u8", "-t", "1")


def test_reports_a_node_that_dies_and_takes_the_rest_with_it(tmp_path, library, ports):
    data = write_title(library / "a.mp4", 100_000)
    with serve(tmp_path, library, "--port", ports.take(2), "--edges", 1) as running:
        children = running.children()
        os.kill(children["coordinator"], signal.SIGKILL)
        wait_until(lambda: "coordinator was ended by signal 9" in running.log, "the report")
        wait_until(lambda: request(running.urls["edge1"] + "/v/a.mp4").body == data, "the title")
        running.stop(signal.SIGKILL)
    wait_until(lambda: not any(map(is_running, children.values())), "the nodes to end")


def test_runs_a_cluster_file_and_passes_on_a_reload(tmp_path, make_cluster):
    cluster = make_cluster()
    data = cluster.add_title("a.mp4", 100_000)
    with serve(tmp_path, "--config", cluster.write_config()) as running:
        wait_until(lambda: cluster.edge.play("a.mp4").body == data, "the title")
        cluster.config_path.write_text("pacng: off\n")
        running.process.send_signal(signal.SIGHUP)
        wait_until(lambda: running.log.count("keeping the old configuration") == 3, "every node's refusal")
        assert cluster.edge.play("a.mp4").body == data
        assert running.stop(signal.SIGTERM) == 0


def test_a_node_that_cannot_start_ends_them_all(make_cluster):
    cluster = make_cluster()
    cluster.edge.state.parent.mkdir()
    cluster.edge.state.write_text("in the way")
    done = coldreel("serve", "--config", cluster.write_config(), check=False)
    assert done.returncode == 1 and "edge1 exited with status 1" in done.stderr
    assert "cannot make the folder" in done.stderr and not done.stdout


def test_names_a_port_that_is_in_use(tmp_path, library, ports):
    port = ports.take(3)
    with socket.create_server(("127.0.0.1", port + 2)):
        done = coldreel("serve", library, "--port", port, "--state", tmp_path / "state", check=False)
    assert done.returncode == 1 and f"port {port + 2} of 127.0.0.1 is already in use" in done.stderr


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["serve", "missing"], "cannot read the folder missing"),
        (["serve", ".", "--state", "new/state"], "lies inside the library"),
        (["serve", ".", "--edges", "0"], "--edges: '0' is not a whole number from 1"),
        (["serve", ".", "--port", "65535"], "--port"),
        (["serve", ".", "--policy", "latchng"], "--policy: 'latchng' is not known; did you mean 'latching'?"),
        (["serve", ".", "--pacing", "slow"], "--pacing: 'slow' is neither on nor off"),
        (["serve", ".", "--config", "c.yaml"], "--config goes with no folder"),
        (["serve", "--config", "c.yaml"], "cannot read c.yaml"),
        (["check", "c.yaml"], "cannot read c.yaml"),
        (["srve"], "did you mean 'serve'?"),
    ],
)
def test_bad_usage_names_the_cause(tmp_path, arguments, cause):
    done = coldreel(*arguments, check=False, cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr
    assert not list(tmp_path.iterdir())


def test_every_command_has_help_and_a_version():
    listed = coldreel("--help").stdout.split("Commands:\n")[1].split("\n\n")[0]
    version = coldreel("--version").stdout
    for command in {line.split()[0] for line in listed.splitlines()} - {"help"}:
        assert f"coldreel {command}" in coldreel(command, "--help").stdout
        assert coldreel(command, "--version").stdout == version


@pytest.mark.unsanitized
def test_the_demo_has_an_audience_within_a_minute(tmp_path, ports):
    with Serve(tmp_path, [ROOT / "deploy/demo.sh", BIN / "coldreel", "--port", ports.take(12)]) as running:
        assert len(running.urls) == 5

        def totals():
            return request(running.urls["dashboard"] + "/api/v1/status").json()["totals"]

        wait_until(lambda: totals()["mounts"] and totals()["viewer_bytes"], "viewers of the emulated tape")
        children = running.children()
    assert len(children) == 7
    wait_until(lambda: not any(map(is_running, children.values())), "the audience to end too")


def test_the_example_for_several_hosts_is_good(tmp_path):
    example = shutil.copy(ROOT / "deploy/examples/sites.yaml", tmp_path)
    done = coldreel("check", example, check=False)
    assert done.returncode == 2 and "sites.yaml:4: key: cannot read" in done.stderr
    coldreel("keygen", tmp_path / "cluster.key")
    assert "1 repository and 2 edges, with a key" in coldreel("check", example).stdout
