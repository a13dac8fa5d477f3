"""What the simulator must show. The parts that are named run, or all of them.

cd tests && /usr/bin/python3 -m bench.simulator [formulas] [auto] [backhaul] [libraries] [scale]
"""

import importlib
import sys
import tempfile
from pathlib import Path

PARTS = ("formulas", "auto", "backhaul", "libraries", "scale")


def main(names):
    if not set(names) <= set(PARTS):
        return __doc__
    missed = []
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder:
        for name in names or PARTS:
            part = importlib.import_module(f"bench.simulated.{name}")
            print(f"\n{part.__doc__}\n")
            if not part.main(Path(folder)):
                missed.append(name)
    return f"missed: {', '.join(missed)}" if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
