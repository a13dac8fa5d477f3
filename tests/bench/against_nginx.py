"""Runs coldreel and nginx on the same files and workloads, in turns, and prints medians and ratios.

    cd tests && /usr/bin/python3 -m bench.against_nginx [ROW...]

Servers get half of the cores and clients the rest. nginx's configuration is in tests/bench/nginx/.
The exit status is 1 if a figure misses its bound.
"""

import argparse
import dataclasses
import importlib
import json
import os
import platform
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

from bench.sidebyside import Bench

ROWS = ["warm", "cold", "crowd", "paced", "many", "page_cache", "restart", "backhaul"]


def parse_options(rows):
    listing = "\n".join(f"  {name:12}{row.__doc__.splitlines()[0]}" for name, row in rows.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="rows:\n" + listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="all of them by default")
    parser.add_argument("--rounds", type=int, default=3, help="rounds of turns in a row (3)")
    parser.add_argument("--seconds", type=int, default=60, help="length of a turn of paced viewers (60)")
    parser.add_argument(
        "--title-seconds",
        type=int,
        default=40,
        help="length of its 300 titles; the two caches take 450 MB of disk and of memory a second (40)",
    )
    parser.add_argument("--viewers", type=int, default=1000, help="its audience (1000)")
    parser.add_argument("--slice", default="1m", help="nginx's slice size (1m)")
    parser.add_argument("--scratch", type=Path, help="a folder on the disk to use, with 20 GB free")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures there")
    options = parser.parse_args()
    for name in set(options.rows) - set(rows):
        parser.error(f"no row is called {name}; the rows are {', '.join(rows)}")
    for program in ("nginx", "wrk", "curl"):
        if not shutil.which(program, path=os.environ["PATH"] + ":/usr/sbin"):
            parser.error(f"{program} is missing: apt-get install nginx wrk curl")
    return options


def describe_machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cores = len(os.sched_getaffinity(0))
    processor = model[1] if model else platform.machine()
    return f"{cores} cores of {processor}, Linux {platform.release()}, load {os.getloadavg()[0]:.1f}"


def main():
    rows = {name: importlib.import_module(f"bench.rows.{name}") for name in ROWS}
    options = parse_options(rows)
    print(describe_machine(), flush=True)
    figures = []
    for name in options.rows or rows:
        started = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="coldreel-bench-", dir=options.scratch) as folder:
            measured = rows[name].run(Bench(Path(folder).resolve(), options))
        print(f"{name} ({time.monotonic() - started:.0f} s)", *measured, sep="\n  ", flush=True)
        figures += measured
    if options.json:
        options.json.write_text(json.dumps([dataclasses.asdict(each) for each in figures], indent=1))
    return 0 if all(figure.holds for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main())
