"""The benchmark's clients, on the cores that the servers do not have."""

import json
import subprocess
import time
from pathlib import Path

from .processes import CLIENT_CORES, pinned


def ask_for_ranges(url, titles, title_bytes, range_bytes, connections, seconds):
    """Gives wrk's requests, bytes, seconds and p99_ms."""
    threads = min(len(CLIENT_CORES), connections)
    options = [f"-t{threads}", f"-c{connections}", f"-d{seconds}", "--timeout=30"]
    script = [
        "-s",
        Path(__file__).with_name("ranges.lua"),
        url,
        "--",
        *map(str, (titles, title_bytes, range_bytes)),
    ]
    output = subprocess.check_output([*pinned(CLIENT_CORES), "wrk", *options, *script], text=True)
    result = json.loads(output.splitlines()[-1])
    assert result["requests"] and not result["errors"], output
    return result


def download(url, numbers, title_bytes):
    """Reads these titles whole, one after another, and gives the bytes a second."""
    urls = [part for number in numbers for part in ("-o", "/dev/null", f"{url}/v/{number}.mp4")]
    command = ["curl", "--silent", "--fail", "--noproxy", "*", "--write-out", r"%{size_download}\n", *urls]
    started = time.monotonic()
    sizes = subprocess.check_output([*pinned(CLIENT_CORES), *command], text=True).split()
    elapsed = time.monotonic() - started
    assert sizes == [str(title_bytes)] * len(numbers), sizes
    return title_bytes * len(numbers) / elapsed
