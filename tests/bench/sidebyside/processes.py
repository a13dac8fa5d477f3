"""Where the benchmark's processes run, and what they have used."""

import os
import time
from contextlib import contextmanager
from pathlib import Path

_CORES = sorted(os.sched_getaffinity(0))
_HALF = max(len(_CORES) // 2, 1)
SERVER_CORES, CLIENT_CORES = _CORES[:_HALF], _CORES[_HALF:] or _CORES


def pinned(cores):
    return ["taskset", "-c", ",".join(map(str, cores))]


def with_children(pid):
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def cpu_s(pid):
    """Of all its threads, by the process's own CPU clock: /proc counts only hundredths."""
    return time.clock_gettime((~pid << 3) | 2)


def drop_from_page_cache(paths):
    """Of files that have reached the disk."""
    for path in paths:
        with open(path, "rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def read_into_page_cache(folder):
    with open(os.devnull, "wb") as null:
        for path in filter(Path.is_file, folder.rglob("*")):
            with open(path, "rb") as file:
                os.sendfile(null.fileno(), file.fileno(), 0, path.stat().st_size)


@contextmanager
def memory_limit(pids, limit_bytes):
    """Keeps the processes' memory, page cache included, within a limit. It needs root."""
    lines = (line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines())
    own = {controllers: path for _, controllers, path in lines}
    if "memory" in own:
        home = parent = Path("/sys/fs/cgroup/memory" + own["memory"])
    else:  # in version 2, a group that has processes cannot give its children limits
        home, parent = Path("/sys/fs/cgroup" + own[""]), Path("/sys/fs/cgroup")
    group = parent / f"coldreel-bench-{pids[0]}"
    group.mkdir()
    try:
        (group / ("memory.limit_in_bytes" if "memory" in own else "memory.max")).write_text(str(limit_bytes))
        for pid in pids:
            (group / "cgroup.procs").write_text(str(pid))
        yield
    finally:
        for pid in (group / "cgroup.procs").read_text().split():
            (home / "cgroup.procs").write_text(pid)
        group.rmdir()


def status_bytes(pid, field):
    """A field of /proc/PID/status, such as VmHWM."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return int(next(line for line in lines if line.startswith(field + ":")).split()[1]) * 1024
