"""The ways to deploy, run for real: Compose, a Swarm stack, a fresh clone, `cmake --install` and the .deb.
They share one file so that they share one image, and run one after another."""

import json
import os
import shutil
from contextlib import ExitStack

import pytest
import yaml

from harness import ROOT, Ports, decoded_frames, make_video, request, require, wait_until
from harness.docker import (
    IMAGE,
    RUNTIME_IMAGE,
    base_image,
    build_first_stages,
    docker,
    inside,
    inspect,
    plug_into_bridge,
    run,
)
from harness.node import metric_of
from harness.serve import Serve, assert_page_is_whole, assert_plays_with_pages
from harness.web import open_stream

pytestmark = [pytest.mark.deployment, pytest.mark.timeout(1800)]

NAME = f"coldreel-test-{os.getpid()}"
STACK = f"{NAME}-stack"
EDGES = ("north", "south", "west")
HERE = "http://127.0.0.1:8080"  # a node's HTTP server, from inside its container
MULTICAST_INTERFACE = "multicast0"
CONFIG = ("--config", "/etc/coldreel/cluster.yaml")


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    folder = tmp_path_factory.mktemp("videos")
    folder.chmod(0o755)
    return make_video(folder / "clip.mp4", seconds=2)


def closed_off(name):
    """A file of deploy/, with an internal network and no published port."""
    document = yaml.safe_load((ROOT / "deploy" / name).read_text())
    for service in document["services"].values():
        service.pop("ports", None)
    return {**document, "networks": {"default": {"internal": True}}}


class Compose:
    """deploy/docker-compose.yml, with its own copy of the cluster file."""

    def __init__(self, folder):
        tool = ["docker", "compose"] if docker("compose", "version", check=False) else ["docker-compose"]
        require(shutil.which(tool[0]), "Docker Compose")
        self.config_path = shutil.copytree(ROOT / "deploy/docker", folder / "docker") / "cluster.yaml"
        self.edit(multicast={"enabled": "on", "interface": MULTICAST_INTERFACE})
        self.environment = {"COLDREEL_BASE": base_image(), "COLDREEL_IMAGE": IMAGE, "COLDREEL_VIDEOS": ""}
        self.tool, self.path = [*tool, "--project-name", NAME], folder / "compose.yml"

    def write(self, **variables):
        document = closed_off("docker-compose.yml")
        document["services"]["setup"]["build"]["context"] = str(ROOT)
        self.path.write_text(yaml.dump(document))
        self.environment.update(variables)

    def __call__(self, *arguments, **more):
        return run(
            *self.tool, "--file", self.path, *arguments, env={**os.environ, **self.environment}, **more
        )

    def container(self, service):
        labels = [f"com.docker.compose.project={NAME}", f"com.docker.compose.service={service}"]
        return docker("ps", "--quiet", *(f"--filter=label={label}" for label in labels))

    def up(self, *arguments, services=("coordinator", "vault", "mirror", *EDGES)):
        self("up", "--detach", *arguments)
        for container in map(self.container, services):
            wait_until(
                lambda: inspect(container, "{{.State.Health.Status}}") == "healthy", "health", 180, 0.5
            )

    def get(self, service, path):
        with inside(self.container(service)):
            return request(HERE + path)

    def metric(self, service, name, **labels):
        return metric_of(self.get(service, "/metrics").text, name, **labels)

    def frames(self, service, title, *options):
        with inside(self.container(service)):
            return decoded_frames(f"{HERE}/v/{title}", *options)

    def edit(self, **settings):
        self.config_path.write_text(yaml.dump({**yaml.safe_load(self.config_path.read_text()), **settings}))

    def reload(self, **settings):
        self.edit(**settings)
        for service in ("coordinator", "vault", "mirror", *EDGES):
            before = self.metric(service, "coldreel_reloads_total", result="done")
            docker("kill", "--signal", "HUP", self.container(service))
            wait_until(
                lambda: self.metric(service, "coldreel_reloads_total", result="done") > before, "a reload"
            )


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    build_first_stages()
    self = Compose(tmp_path_factory.mktemp("compose"))
    self.write()
    try:
        self("build")
        self.up()
        yield self
    finally:
        print(self("logs", "--no-color", "--tail", "40", check=False))
        self("--profile", "late", "down", "--volumes", "--remove-orphans", "--timeout", "1")


def test_compose_uses_multicast_between_containers(compose, network, tmp_path):
    """Docker's firewall drops multicast on an internal network, so the containers get a second bridge."""
    for number, service in enumerate(("vault", "mirror", *EDGES), 2):
        plug_into_bridge(compose.container(service), MULTICAST_INTERFACE, f"10.77.0.{number}/24")
    compose.reload(policy={"name": "latching", "window": "10min"}, pacing="on")

    def heard(edge):
        return compose.metric(edge, "coldreel_channel_received_bytes_total", by="multicast")

    with ExitStack() as viewers:
        answers = []
        for edge in EDGES:
            with inside(compose.container(edge)):
                answers.append(viewers.enter_context(open_stream(f"{HERE}/v/small-card.webm")))
        for edge in EDGES:
            wait_until(lambda: heard(edge), f"multicast at {edge}", interval=0.5)
        docker("cp", compose.container("vault") + ":/videos/small-card.webm", tmp_path)
        data = (tmp_path / "small-card.webm").read_bytes()
        assert all(answer.read(len(data) // 2) == data[: len(data) // 2] for answer in answers)


def test_compose_plays_the_samples_from_each_edge(compose, tmp_path):
    compose.reload(policy="auto", pacing="off")
    docker("cp", compose.container("vault") + ":/videos/test-card.mp4", tmp_path)
    frames = decoded_frames(tmp_path / "test-card.mp4", "-t", "2")
    for edge in EDGES:
        assert compose.frames(edge, "test-card.mp4", "-t", "2") == frames
    with inside(compose.container("coordinator")):
        assert_page_is_whole(HERE, "/")
    status = docker("exec", compose.container("coordinator"), "coldreel", "status", *CONFIG)
    assert all(name in status for name in ("vault", "mirror", *EDGES))


def test_compose_is_not_root_and_cannot_write_the_library(compose):
    vault = compose.container("vault")
    assert docker("exec", vault, "id", "-u") == "7400"
    mounts = {mount["Destination"]: mount["RW"] for mount in json.loads(inspect(vault, "{{json .Mounts}}"))}
    assert not mounts["/videos"] and not mounts["/run/secrets"] and mounts["/var/lib/coldreel"]


def test_compose_relays_between_containers(compose):
    compose.reload(policy={"name": "chaining", "window": "10min"}, pacing="off")
    before = compose.metric("south", "coldreel_relayed_bytes_total")
    data = compose.get("north", "/v/counter.mkv").body
    assert compose.get("south", "/v/counter.mkv").body == data
    assert compose.metric("south", "coldreel_relayed_bytes_total") > before


def test_compose_takes_an_edge_that_its_file_does_not_know(compose):
    compose.reload(policy="auto", pacing="off")
    compose.up("--no-deps", "east", services=["east"])
    assert compose.frames("east", "counter.mkv", "-t", "1") == compose.frames(
        "north", "counter.mkv", "-t", "1"
    )
    wait_until(
        lambda: "east" in compose.get("coordinator", "/api/v1/status").text, "the coordinator to list it"
    )


def test_compose_is_warm_after_down_and_up(compose):
    compose.reload(policy="auto", pacing="off")
    data = compose.get("west", "/v/test-card.mp4").body
    token = docker("exec", compose.container("coordinator"), "coldreel", "token", *CONFIG)
    compose("--profile", "late", "down")
    compose.up()
    assert docker("exec", compose.container("coordinator"), "coldreel", "token", *CONFIG) == token
    compose("stop", "vault", "mirror", "north", "south")
    answer = compose.get("west", "/v/test-card.mp4")
    assert answer.status == 200 and answer.body == data


def test_compose_serves_a_folder(compose, video):
    compose.write(COLDREEL_VIDEOS=str(video.parent))
    compose.up()
    wait_until(lambda: compose.get("north", "/v/clip.mp4").body == video.read_bytes(), "the title")


@pytest.fixture
def swarm(compose):
    """A swarm of one node that listens only on loopback."""
    require(docker("info", "-f", "{{.Swarm.LocalNodeState}}") == "inactive", "a Docker daemon in no swarm")
    compose("stop", "--timeout", "1")
    networks = set(docker("network", "ls", "--format", "{{.Name}}").split())
    docker("swarm", "init", "--advertise-addr", "127.0.0.1", "--listen-addr", "127.0.0.1:2377")
    try:
        yield docker("info", "-f", "{{.Swarm.NodeID}}")
    finally:
        own = f"--filter=label=com.docker.stack.namespace={STACK}"
        docker("stack", "rm", STACK, check=False)
        docker("rm", "--force", *docker("ps", "--all", "--quiet", own).split(), check=False)
        docker("swarm", "leave", "--force")
        for volume in docker("volume", "ls", "--quiet", own).split():
            wait_until(
                lambda: docker("volume", "rm", volume, check=False), "the volume to be free", interval=1
            )
        if "docker_gwbridge" not in networks:
            docker("network", "rm", "docker_gwbridge", check=False)


def test_the_stack_runs_on_a_swarm(swarm, video, tmp_path):
    for role in ("coordinator", "repository", "edge"):
        docker("node", "update", "--label-add", f"coldreel.{role}=true", swarm)
    docker(
        "secret",
        "create",
        "coldreel-key",
        "-",
        input=docker("run", "--rm", "--network=none", IMAGE, "coldreel", "keygen"),
    )
    document = closed_off("stack.yml")
    document["configs"]["cluster"]["file"] = str(ROOT / "deploy" / document["configs"]["cluster"]["file"])
    (tmp_path / "stack.yml").write_text(yaml.dump(document))
    variables = {**os.environ, "COLDREEL_IMAGE": IMAGE, "COLDREEL_VIDEOS": str(video.parent)}
    docker(
        "stack",
        "deploy",
        "--resolve-image=never",
        "--compose-file",
        tmp_path / "stack.yml",
        STACK,
        env=variables,
    )

    filters = [f"--filter=label=com.docker.swarm.service.name={STACK}_edge", "--filter=health=healthy"]
    try:
        edge = wait_until(lambda: docker("ps", "--quiet", *filters), "the edge", 180, 0.5)
    finally:
        print(docker("stack", "ps", "--no-trunc", STACK))
    frames = decoded_frames(video)
    with inside(edge):
        wait_until(lambda: request(f"{HERE}/v/clip.mp4").status == 200, "the title")
        assert decoded_frames(f"{HERE}/v/clip.mp4") == frames


@pytest.fixture(scope="module")
def installed(tmp_path_factory, video):
    """A folder with what a fresh clone installs, in prefix/, and its .deb. The clone itself is gone."""
    require((ROOT / ".git").exists(), "a git checkout")
    folder = tmp_path_factory.mktemp("installed")
    clone = folder / "a clone"
    run("git", "clone", "--quiet", ROOT.as_uri(), clone)
    ports = Ports()
    command = [clone / "deploy/run.sh", video.parent, "--port", ports.take(3)]
    with Serve(folder, command, {"COLDREEL_BUILD": ""}, timeout=1500) as running:
        assert_plays_with_pages(running.urls["edge2"], running.urls["dashboard"], video)
    ports.close()
    assert not run("git", "-C", clone, "status", "--porcelain")
    run("cmake", "--install", clone / "build", "--prefix", folder / "prefix")
    run("cpack", "-B", folder, cwd=clone / "build")
    shutil.rmtree(clone)
    return folder


def test_a_clone_runs_and_installs(installed, video, tmp_path, ports):
    command = [installed / "prefix/bin/coldreel", "serve", video.parent, "--port", ports.take(3)]
    with Serve(tmp_path, command) as running:
        assert_plays_with_pages(running.urls["edge1"], running.urls["dashboard"], video)


def test_systemd_accepts_the_units(installed):
    require(shutil.which("systemd-analyze"), "systemd-analyze")
    for role in ("coordinator", "repository", "edge"):
        unit = installed / f"prefix/lib/systemd/system/coldreel-{role}@.service"
        assert f"ExecStart={installed}/prefix/bin/coldreel-{role} " in unit.read_text()
        said = run("sh", "-c", 'systemd-analyze verify "$0" 2>&1', unit)
        assert "coldreel" not in said


def test_the_deb_installs_and_plays(installed, video):
    build_first_stages()
    (package,) = installed.glob("coldreel_*.deb")
    script = "userdel coldreel; dpkg --install /coldreel.deb; exec runuser -u coldreel coldreel serve /videos"
    mounts = [f"--volume={package}:/coldreel.deb:ro", f"--volume={video.parent}:/videos:ro"]
    container = docker(
        "run", "--detach", "--network=none", "--user=0", *mounts, RUNTIME_IMAGE, "sh", "-ec", script
    )
    try:
        wait_until(lambda: "coldreel is running" in docker("logs", container), "the addresses", interval=0.5)
        with inside(container):
            assert_plays_with_pages("http://127.0.0.1:8081", HERE, video)
        assert "ExecStart=/usr/bin/coldreel-edge " in docker(
            "exec", container, "cat", "/usr/lib/systemd/system/coldreel-edge@.service"
        )
    finally:
        print(run("sh", "-c", f"docker logs {container} 2>&1"))
        docker("rm", "--force", container)
