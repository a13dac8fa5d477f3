"""An edge's restart time and memory with 50 GB of segments on its disk, and with ten times that.

The segments are sparse files with sound trailers (common/store/segment_file.h), read from a cold page cache.
"""

import ctypes
import hashlib
import os
import struct
import time

from bench.sidebyside import Figure
from bench.sidebyside.processes import drop_from_page_cache, status_bytes

BLOCKS, SEGMENTS = 32, 120  # of a segment, and of a title
SEGMENT_BYTES = BLOCKS << 18
USUAL_TITLES = 50


def write_titles(store, numbers):
    checksum = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
    checksum.restype, checksum.argtypes = ctypes.c_uint64, [ctypes.c_char_p, ctypes.c_size_t]
    block_checksums = struct.pack("<Q", 1) * BLOCKS + bytes(8 * (256 - BLOCKS))
    for number in numbers:
        version = hashlib.sha256(b"%d" % number).digest()[:16]
        folder = store / version.hex()[:2]
        folder.mkdir(exist_ok=True)
        for index in range(SEGMENTS):
            fields = struct.pack(
                "<12sI16sQII", b"coldreel seg", 1, version, SEGMENTS * SEGMENT_BYTES, BLOCKS, index
            )
            with open(folder / f"{version.hex()}-{index}.segment", "wb") as segment:
                segment.seek(SEGMENT_BYTES)
                segment.write((fields + struct.pack("<Q", checksum(fields, len(fields)))).ljust(2048, b"\0"))
                segment.write(block_checksums)


def restart(edge, store, numbers):
    edge.stop()
    write_titles(store, numbers)
    os.sync()
    drop_from_page_cache(edge.segments())
    started = time.monotonic()
    edge.start()
    elapsed = time.monotonic() - started
    found = edge.metric("coldreel_store_used_bytes")
    assert found > 0.99 * numbers.stop * SEGMENTS * SEGMENT_BYTES, found
    return elapsed, status_bytes(edge.process.pid, "VmHWM") / 1e6


def run(bench):
    with bench.cluster(bench.library(1, 1000)) as cluster:
        cluster.edge.play("0.mp4")
        store = cluster.edge.segments()[0].parent.parent
        usual_s, usual_mb = restart(cluster.edge, store, range(USUAL_TITLES))
        large_s, large_mb = restart(cluster.edge, store, range(USUAL_TITLES, 10 * USUAL_TITLES))
    return [
        Figure("restart with 500 GB", large_s, usual_s, "s", against="with 50 GB"),
        Figure("its peak memory", large_mb, usual_mb, "MB", against="with 50 GB"),
    ]
