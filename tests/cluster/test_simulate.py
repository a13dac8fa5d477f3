"""`coldreel simulate`: short seeded runs of the benchmark's checks, its inputs and its outputs."""

import json
from xml.etree import ElementTree

import pytest

from bench.simulated import auto, backhaul, formulas, libraries
from harness import coldreel
from harness.simulator import simulate


@pytest.mark.unsanitized
@pytest.mark.parametrize("row", formulas.EXACT, ids=lambda row: "-".join(map(str, row[0].values())))
def test_agrees_with_the_formula(row):
    _, gaps = formulas.gaps(row, "10/h", 40_000)
    assert max(map(abs, gaps.values())) <= 0.03, gaps


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "case",
    [
        ("skewed", "small", "one group", "owned"),
        ("flat", "middling", "multicast", "owned"),
        ("shifting", "middling", "no relays", "owned"),
        ("shifting", "large", "no relays", "rented"),
    ],
    ids="-".join,
)
def test_auto_is_about_as_cheap_as_any_named_policy(tmp_path, case):
    ratio, best = auto.compare(tmp_path, *case, windows=("40min", "2h", "1000h"), duration="3d")
    assert ratio <= 1.05, best


def test_auto_needs_a_quarter_of_the_backhaul(tmp_path):
    ours, lru = backhaul.shares(tmp_path, seed=1)
    assert ours[0] < lru[0] / 4
    assert ours[1] < 7 / 8


@pytest.mark.unsanitized
def test_blocking_is_least_at_a_middling_disk_rate(tmp_path):
    slow, middling, fast = (libraries.blocking(tmp_path, rate, 2000)["mean"] for rate in (0.02, 0.09, 1))
    assert middling + 0.05 < min(slow, fast)


def test_viewers_wait_for_tape_or_give_up(tmp_path):
    config = libraries.repository("30GB", drives=1, rate="40MB/s", exchange="60s", max_wait="5min")
    flags = {"requests": 300, "rate": "40/h", "titles": 30, "length": "30min", "patience": "10min"}
    runs = simulate(
        config=config, folder=tmp_path, policy="stream-through,auto,latching", watch="1h", **flags
    )
    for run in runs:
        fates = run["totals"]["served"] / run["totals"]["requests"] + run["blocking"]["mean"]
        assert fates + run["reneging"]["mean"] == pytest.approx(1)
        assert run["delay_s"]["mean"] > 0 and 0 < run["drive_use"]["mean"] < 1
    assert runs[1]["mounts_per_s"]["mean"] < runs[0]["mounts_per_s"]["mean"]


def test_a_saved_trace_replays_the_same(tmp_path):
    flags = {"policy": "auto,chaining,batching", "disk": "20GB", "warm_up": "0%"}
    trace = tmp_path / "trace.csv"
    drawn = simulate(requests=500, titles=20, patience="2min", watch="2h", shift="1h", trace=trace, **flags)
    replayed = simulate(log=trace, **flags)
    for first, second in zip(drawn, replayed):
        assert second["totals"] == pytest.approx(first["totals"], rel=0.01)


LOG = [
    ("Time", "Title", "Site", "Length (min)"),
    ("2026-03-01 20:00:00", "films/é.mp4", "edge1", "1.5"),
    ("2026-03-01T21:00:30+01:00", "news.mp4", "EDGE2", "3"),
    ("2026-03-01 20:00:10", "films/é.mp4", "edge1", "1.5"),
]


@pytest.mark.parametrize("encoding, separator", [("utf-8", ","), ("utf-16", "\t"), ("cp1252", ";")])
def test_reads_a_log_as_a_spreadsheet_saves_it(tmp_path, encoding, separator):
    rows = [separator.join(row).replace("1.5", "1,5" if separator == ";" else "1.5") for row in LOG]
    (tmp_path / "log.csv").write_bytes("\r\n".join(["Views in March", "", *rows]).encode(encoding))
    (run,) = simulate(log=tmp_path / "log.csv", policy="lru")
    assert run["totals"]["viewer_bytes"] == 360e6
    assert run["totals"]["repository_sent_bytes"] == 270e6


def test_the_deepest_folder_decides(tmp_path):
    (tmp_path / "log.csv").write_text(
        "time,title\n" + "".join(f"{t},a/b/x\n{t},a/y\n{t},ab\n" for t in (1, 2))
    )
    folders = [{"path": "a/b/", "name": "stream-through"}, {"path": "a", "name": "lifetime"}]
    config = {"policy": {"name": "stream-through", "folders": folders}}
    (run,) = simulate(config=config, folder=tmp_path, log=tmp_path / "log.csv", size="1MB")
    assert run["totals"]["repository_sent_bytes"] == 5e6


def test_prints_a_table_and_plots(tmp_path):
    flags = ("simulate", "--policy", "lifetime,batching", "--window", "5min", "--requests", "2000")
    table = coldreel(*flags, "--svg", tmp_path / "plot.svg").stdout
    assert "Synthetic workload" in table and "lifetime, 5 min" in table and "batch size" in table
    assert "batching, auto-gated, 5 min" in "".join(
        ElementTree.parse(tmp_path / "plot.svg").getroot().itertext()
    )
    assert coldreel(*flags, "--json").stdout == coldreel(*flags, "--json").stdout
    assert json.loads(coldreel(*flags, "--json").stdout)["format"] == 1


@pytest.mark.parametrize(
    "flags, cause",
    [
        (("--policy", "latchng"), "did you mean 'latching'"),
        (("--policy", "{name: lru, trim: on}"), "only for lifetime and regenerative"),
        (("--policy", "{name: latching, periodic: on, window: 0s}"), "a schedule needs"),
        (("--policy", "{folders: [{path: ../x}]}"), "below a library's root"),
        (("--rate", "20"), "--rate"),
        (("--popularity", "20/80"), "--popularity"),
        (("--edge-shares", "1,2,3"), "only 2 edges"),
        (("--rate", "1000000/s"), "the most is"),
        (("--warm-up", "30d"), "lasts only"),
        (("--log", "missing.csv"), "missing.csv"),
    ],
)
def test_names_the_cause_of_a_mistake(flags, cause):
    done = coldreel("simulate", *flags, check=False)
    assert done.returncode == 2 and cause in done.stderr


@pytest.mark.parametrize(
    "header, first, second, cause",
    [
        ("Date,Time", "2026-03-01,20:15:00", "2026-03-02,20:15:00", None),
        ("Date", "2026-03-01 20:15:00", "2026-03-02 20:15:00", None),
        ("time (d)", "46082.5", "46083.5", None),
        ("time \uff08ms\uff09", "1772396100000", "1772482500000", None),
        ("time", "0", "8.64E+04", None),
        ("Date,Time", "3/1/2026,20:15:00", "3/2/2026,20:15:00", "write a date as"),
        ("time", "46082.5", "46083.5", "time (d)"),
        ("time", "1772396100000", "1772482500000", "time (ms)"),
    ],
)
def test_times_a_day_apart_are_read_so_or_refused(tmp_path, header, first, second, cause):
    (tmp_path / "log.csv").write_text(f"{header},title\n{first},a\n{second},a\n", encoding="utf-8")
    done = coldreel("simulate", "--log", tmp_path / "log.csv", "--json", check=False)
    if cause:
        assert done.returncode == 2 and cause in done.stderr
    else:
        assert json.loads(done.stdout)["duration_s"] == pytest.approx(1.5 * 86400)


@pytest.mark.parametrize(
    "row, cause",
    [("5,a,west", "line 3: the cluster has no edge 'west'"), ("3/1/2026 20:00,a,edge1", "line 3: time")],
)
def test_names_the_line_of_a_bad_log(tmp_path, row, cause):
    (tmp_path / "log.csv").write_text(f"time,title,edge\n1,a,edge1\n{row}\n")
    done = coldreel("simulate", "--log", tmp_path / "log.csv", check=False)
    assert done.returncode == 2 and cause in done.stderr


def test_ends_when_titles_dwarf_the_repositorys_disk(tmp_path):
    (tmp_path / "cluster.yaml").write_text(
        "coordinator: 127.0.0.1:7400\n"
        "repositories:\n"
        "  - name: vault\n"
        "    address: 127.0.0.1:7410\n"
        "    disk: 1GB\n"
        "    libraries: [{name: tape, kind: emulated, path: ./archive}]\n"
        "edges: [{name: north, address: 127.0.0.1:7421}]\n"
    )
    done = coldreel("simulate", tmp_path / "cluster.yaml", "--requests", "5", "--size", "5GB", "--json")
    assert json.loads(done.stdout)["runs"][0]["totals"]["served"] > 0
