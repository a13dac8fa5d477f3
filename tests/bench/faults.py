"""The long fault run: cd tests && /usr/bin/python3 -m bench.faults [--minutes 20] [--seed 1]"""

import argparse
import shutil
import tempfile
from pathlib import Path

from harness.faults import Storm
from harness.network import Network, namespaces_work


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--faults", type=int, default=240)
    parser.add_argument("--seed", type=int, default=1)
    flags = parser.parse_args()
    if not namespaces_work():
        parser.exit(1, "This needs root, network namespaces, iproute2 and nftables.\n")

    folder = Path(tempfile.mkdtemp(prefix="coldreel-faults-"))
    print(f"The logs are in {folder}, and stay there if the run fails.")
    with Network() as network, Storm(folder, network, flags.seed) as storm:
        storm.run(
            flags.faults, flags.minutes * 60, longest_s=6, progress=lambda line: print(line, flush=True)
        )
    print(f"{sum(storm.done.values())} faults: {dict(storm.done)}\nviews: {dict(storm.audience.counts)}")
    grown = []
    for name, ((bytes_before, files_before), (bytes_after, files_after)) in storm.growth().items():
        print(
            f"{name}: {bytes_before / 1e6:.1f} then {bytes_after / 1e6:.1f} MB resident, "
            f"{files_before:.0f} then {files_after:.0f} descriptors"
        )
        if bytes_after > bytes_before * 1.15 + 4e6 or files_after > files_before * 1.15 + 4:
            grown.append(name)
    if grown:
        parser.exit(1, f"These have grown: {', '.join(grown)}\n")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
