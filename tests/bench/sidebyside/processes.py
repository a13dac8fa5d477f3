"""Where the benchmark's processes run, and what they have used."""

import os
import time
from pathlib import Path

_CORES = sorted(os.sched_getaffinity(0))
_HALF = max(len(_CORES) // 2, 1)
SERVER_CORES, CLIENT_CORES = _CORES[:_HALF], _CORES[_HALF:] or _CORES


def pinned(cores):
    return ["taskset", "-c", ",".join(map(str, cores))]


def cpu_s(pid):
    """Of all its threads, by the process's own CPU clock: /proc counts only hundredths."""
    return time.clock_gettime((~pid << 3) | 2)


def drop_from_page_cache(paths):
    """Of files that have reached the disk."""
    for path in paths:
        with open(path, "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def status_bytes(pid, field):
    """A field of /proc/PID/status, such as VmHWM."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return int(next(line for line in lines if line.startswith(field + ":")).split()[1]) * 1024
