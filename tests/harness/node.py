"""One daemon of a test cluster, as a child process."""

import os
import re
import subprocess
from pathlib import Path
from signal import SIGCONT, SIGINT

from .programs import BIN, SANITIZER_MARKS
from .wait import wait_until
from .web import open_stream, request, title_path

SAMPLE = re.compile(r"^(\w+)(?:\{(.*)\})? (\S+)$", re.MULTILINE)
LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')


def metric_of(page, name, **labels):
    """The sum of a metric's series that have these labels, from the text of /metrics."""
    wanted = {key: str(value) for key, value in labels.items()}.items()
    return sum(
        float(value)
        for found, text, value in SAMPLE.findall(page)
        if found == name and wanted <= dict(LABEL.findall(text)).items()
    )


class Node:
    """`settings` is its entry in the cluster file. `prefix` goes before its command (such as taskset)."""

    def __init__(self, cluster, role, name, settings):
        self.cluster, self.role, self.name, self.settings = cluster, role, name, settings
        self.config_path = cluster.config_path
        self.state = cluster.folder / "state" / name
        self.log_path = cluster.folder / f"{name}.log"
        self.prefix = []
        self.environment = {}
        self.process = None

    @property
    def url(self):
        return f"http://{self.settings['http']}"

    @property
    def log(self):
        return self.log_path.read_text(errors="replace") if self.log_path.exists() else ""

    def start(self, ready=True):
        assert not self.process, f"{self.name} is running"
        # setpriv: the daemon ends with the test run, however that ends.
        command = [
            *self.prefix,
            "setpriv",
            "--pdeathsig",
            "KILL",
            BIN / f"coldreel-{self.role}",
            "--config",
            self.config_path,
            "--name",
            self.name,
        ]
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, **self.environment},
            )
        if ready:
            self.wait_for("/readyz")
        return self

    def wait_for(self, path="/readyz", timeout=60):
        def answers():
            assert self.process.poll() is None, f"{self.name} exited:\n{self.log[-4000:]}"
            return self.get(path, timeout=5).status == 200

        wait_until(answers, f"{path} on {self.name}", timeout)

    def signal(self, number):
        self.process.send_signal(number)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process = None

    def stop(self, number=SIGINT):
        """Ends it, and fails unless it exits cleanly."""
        process, self.process = self.process, None
        process.send_signal(SIGCONT)
        process.send_signal(number)
        try:
            process.wait(45)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        assert process.returncode == 0, f"{self.name} exited with {process.returncode}:\n{self.log[-6000:]}"

    def restart(self, ready=True):
        self.stop()
        return self.start(ready)

    def check_log(self):
        log = self.log
        for mark in (*SANITIZER_MARKS, "was left open", "still open"):
            assert mark not in log, f"{self.name}:\n{log[max(log.index(mark) - 500, 0):][:8000]}"

    def get(self, path, headers=None, method="GET", body=None, timeout=60):
        return request(self.url + path, method, headers, body, timeout)

    def title_url(self, title):
        return self.url + title_path(title)

    def play(self, title, byte_range=None, headers=None):
        """The whole answer for a title, or for a range of it such as "0-99"."""
        return self.get(
            title_path(title), {**({"Range": f"bytes={byte_range}"} if byte_range else {}), **(headers or {})}
        )

    def open(self, title, byte_range=None, timeout=60):
        """The answer with its body unread."""
        return open_stream(
            self.title_url(title),
            headers={"Range": f"bytes={byte_range}"} if byte_range else {},
            timeout=timeout,
        )

    def metric(self, name, **labels):
        return metric_of(self.get("/metrics").text, name, **labels)

    def _proc(self, name):
        return Path(f"/proc/{self.process.pid}/{name}")

    def resident_bytes(self):
        return int(self._proc("statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    def descriptors(self):
        return len(os.listdir(self._proc("fd")))

    def cpu_s(self):
        fields = self._proc("stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def segments(self):
        return sorted(self.state.rglob("*.segment"))

    def disk_bytes(self):
        """What its segments take on disk, at a moment when some may be going."""
        total = 0
        for path in self.segments():
            try:
                total += path.stat().st_blocks * 512
            except FileNotFoundError:
                pass
        return total
