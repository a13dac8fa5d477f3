"""`coldreel serve`, or a script that ends in it, as a child process."""

import os
import re
import signal
import subprocess
from pathlib import Path
from urllib.parse import urljoin

from .media import decoded_frames
from .programs import SANITIZER_MARKS
from .wait import wait_until
from .web import request, title_path


class Serve:
    """Use it in a `with`, which waits for its addresses and ends it with Ctrl-C."""

    def __init__(self, folder, command, environment=None, timeout=120):
        self.timeout = timeout
        self.log_path = Path(folder) / "serve.log"
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *map(str, command)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                env={**os.environ, "XDG_STATE_HOME": str(Path(folder) / "states"), **(environment or {})},
            )

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def urls(self):
        """By name, as it printed them."""
        return dict(re.findall(r"^  (\S+) +(http://\S+)/$", self.log, re.MULTILINE))

    def children(self):
        """Each node's process id, by name."""
        pids = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
        return {Path(f"/proc/{pid}/cmdline").read_text().split("\0")[-2]: int(pid) for pid in pids}

    def stop(self, number=signal.SIGINT):
        """Gives its exit status."""
        self.process.send_signal(number)
        status = self.process.wait(60)
        assert not any(mark in self.log for mark in SANITIZER_MARKS), self.log
        return status

    def _is_running(self):
        assert self.process.poll() is None, self.log
        return "The cluster file is" in self.log

    def __enter__(self):
        try:
            wait_until(self._is_running, "the addresses", self.timeout)
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, *_):
        try:
            assert self.process.returncode is not None or self.stop() == 0, self.log
        finally:
            self.process.kill()


def assert_plays_with_pages(edge_url, dashboard_url, path):
    """`path` is a video at the root of the cluster's library."""
    url = edge_url + title_path(path.name)
    wait_until(lambda: path.name in request(edge_url + "/").text, "the title in the catalogue")
    assert decoded_frames(url) == decoded_frames(path)
    for base, page in ((edge_url, "/"), (edge_url, f"/watch/{path.name}"), (dashboard_url, "/")):
        assert_page_is_whole(base, page)


def assert_page_is_whole(base_url, page):
    answer = request(base_url + page)
    assert answer.status == 200 and "<html" in answer.text
    assets = re.findall(r'(?:src|href)="([^"]+\.(?:js|css))(?:\?[^"]*)?"', answer.text)
    assert assets
    for asset in assets:
        assert request(urljoin(base_url + page, asset)).status == 200, asset
