"""Docker, for the tests of deployments. Their networks are internal, and they publish no port."""

import functools
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from .network import enter_namespace
from .programs import ROOT, require

IMAGE = "coldreel-test:image"
RUNTIME_IMAGE = "coldreel-test:runtime"  # everything but the programs


def run(*command, check=True, **more):
    """Gives the standard output."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, errors="replace", **more)
    assert not check or done.returncode == 0, f"{command}:\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout.strip()


def docker(*arguments, **more):
    return run("docker", *arguments, **more)


def require_docker():
    works = (
        os.geteuid() == 0
        and shutil.which("docker")
        and docker("version", "-f", "{{.Server.Os}}", check=False)
    )
    require(works, "root and a Docker daemon")


@functools.cache
def base_image():
    require_docker()
    return run(ROOT / "deploy/docker/base.sh")


def build_stage(name, *options):
    """Alone: with --target, the classic builder would first run the stages above it."""
    preamble, *stages = re.split(r"^(?=FROM )", (ROOT / "deploy/Dockerfile").read_text(), flags=re.MULTILINE)
    (stage,) = (stage for stage in stages if f" AS {name}\n" in stage)
    arguments = ["--build-arg", f"BASE={base_image()}", "--force-rm", *options]
    docker("build", "--file", "-", *arguments, ROOT, input=preamble + stage)


@functools.cache
def build_first_stages():
    """Side by side. The image's own build then finds them cached."""
    base_image()
    with ThreadPoolExecutor() as pool:
        stages = [
            pool.submit(build_stage, "runtime", "--tag", RUNTIME_IMAGE),
            pool.submit(build_stage, "build"),
        ]
    for stage in stages:
        stage.result()


def inspect(container, template):
    return docker("inspect", "--format", template, container)


@contextmanager
def inside(container):
    """Puts this thread, and the processes that it starts, on the container's network."""
    with open("/proc/thread-self/ns/net") as home:
        with open(f"/proc/{inspect(container, '{{.State.Pid}}')}/ns/net") as namespace:
            enter_namespace(namespace.fileno())
        try:
            yield
        finally:
            enter_namespace(home.fileno())


def plug_into_bridge(container, interface, address):
    """Gives the container an interface on the bridge of the Network that this thread is in."""
    pid = inspect(container, "{{.State.Pid}}")
    run("ip", "link", "add", f"port{pid}", "type", "veth", "peer", "name", interface, "netns", pid)
    run("ip", "link", "set", f"port{pid}", "master", "bridge0", "up")
    with inside(container):
        run("ip", "address", "add", address, "dev", interface)
        run("ip", "link", "set", interface, "up")
