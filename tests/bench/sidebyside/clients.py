"""The benchmark's clients, on the cores that the servers do not have."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from harness import coldreel

from .processes import CLIENT_CORES, pinned


def ask_for_ranges(url, titles, title_bytes, range_bytes, connections, seconds):
    """Gives wrk's requests, bytes, seconds, p50_ms and p99_ms."""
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


def download(url, numbers, title_bytes, query=""):
    """Reads these titles whole, one after another, and gives the bytes a second."""
    urls = [part for number in numbers for part in ("-o", "/dev/null", f"{url}/v/{number}.mp4{query}")]
    command = ["curl", "--silent", "--fail", "--noproxy", "*", "--write-out", r"%{size_download}\n", *urls]
    started = time.monotonic()
    sizes = subprocess.check_output([*pinned(CLIENT_CORES), *command], text=True).split()
    elapsed = time.monotonic() - started
    assert sizes == [str(title_bytes)] * len(numbers), sizes
    return title_bytes * len(numbers) / elapsed


def watch(url, titles, viewers, bitrate, *options):
    """Plays titles as viewers with buffers, and gives the summary of `coldreel load`."""
    with tempfile.NamedTemporaryFile("w") as urls:
        urls.writelines(f"{url}/v/{number}.mp4\n" for number in range(titles))
        urls.flush()
        arguments = ["--urls", urls.name, "--viewers", viewers, "--bitrate", bitrate, *options]
        done = coldreel("load", "--json", *arguments, prefix=pinned(CLIENT_CORES), timeout=3600, check=False)
    assert done.stdout, done.stderr
    summary = json.loads(done.stdout)
    assert summary["refused"] + summary["failed"] + summary["wrong"] == 0, summary
    assert summary["reneged"] <= summary["views"] / 100, summary  # those who came just before the end
    return summary
