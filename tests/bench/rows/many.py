"""10,000 paced viewers at 0.25 Mb/s: stalls and resident memory."""

from bench.sidebyside import Figure
from bench.sidebyside.clients import download, watch
from bench.sidebyside.processes import cpu_s, status_bytes

VIEWERS, TITLES, TITLE_BYTES, SECONDS = 10_000, 100, 2_500_000, 20


def run(bench):
    with bench.cluster(
        bench.library(TITLES, TITLE_BYTES, linked=True), default_bitrate="0.25Mb/s"
    ) as cluster:
        download(cluster.edge.url, range(TITLES), TITLE_BYTES)
        cluster.reload(pacing={"buffer": "5s", "speed": 1.25})
        cluster.edge.restart()  # so that the memory freed after filling the cache hides none of the growth
        pid = cluster.edge.process.pid
        idle_bytes, idle_s = status_bytes(pid, "VmRSS"), cpu_s(pid)
        summary = watch(
            cluster.edge.url, TITLES, VIEWERS, "0.25Mb/s", "--ramp", "5s", "--limit", f"{SECONDS}s"
        )
        peak_bytes, used_s = status_bytes(pid, "VmHWM"), cpu_s(pid) - idle_s
    assert summary["peak_viewers"] == VIEWERS, summary
    return [
        Figure(f"stalls among {VIEWERS:,} viewers", summary["stalls"], most=0),
        Figure("peak resident memory", peak_bytes / 1e6, unit="MB", most=64 + 16 * VIEWERS / 1000),
        Figure("its growth", (peak_bytes - idle_bytes) / VIEWERS / 1000, unit="KB a viewer"),
        Figure("CPU", used_s / SECONDS * 100, unit="% of a core"),
    ]
