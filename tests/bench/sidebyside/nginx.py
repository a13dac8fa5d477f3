"""Debian's nginx as a child process, configured from tests/bench/nginx/."""

import getpass
import re
import resource
import shutil
import subprocess
from pathlib import Path

from harness import Ports, request, wait_until

from .processes import SERVER_CORES, cpu_s, pinned, with_children

TEMPLATES = Path(__file__).parent.parent / "nginx"


def fill(template, values):
    """Replaces each @name@ and @name=default@."""

    def value(match):
        return str(values[match[1]] if match[2] is None else values.get(match[1], match[2]))

    return re.sub(r"@(\w+)(?:=([^@]*))?@", value, (TEMPLATES / f"{template}.conf").read_text())


class Nginx:
    """Use it in a `with`; its folder goes with it."""

    def __init__(self, folder, template, **values):
        self.folder, self._ports = folder, Ports()
        self.port = self._ports.take()
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"http://{self.address}"
        values = {
            "user": getpass.getuser(),
            "workers": len(SERVER_CORES),
            "reuseport": "reuseport" if len(SERVER_CORES) > 1 else "",
            "descriptors": min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 20000),
            "port": self.port,
            **values,
        }
        folder.mkdir()
        (folder / "nginx.conf").write_text(fill("main", values))
        (folder / "site.conf").write_text(fill(template, values))
        program = shutil.which("nginx") or "/usr/sbin/nginx"
        self._command = [*pinned(SERVER_CORES), "setpriv", "--pdeathsig", "TERM", program]

    def __enter__(self):
        self.process = subprocess.Popen(
            [*self._command, "-p", self.folder, "-c", "nginx.conf", "-e", "error.log"]
        )
        wait_until(lambda: self.process.poll() is not None or request(self.url + "/"), "nginx")
        assert self.process.poll() is None, (self.folder / "error.log").read_text()
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()
        self._ports.close()
        shutil.rmtree(self.folder)

    def pids(self):
        return with_children(self.process.pid)

    def cpu_s(self):
        return sum(map(cpu_s, self.pids()))
