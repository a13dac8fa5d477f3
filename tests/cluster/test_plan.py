"""`coldreel plan`, as an operator runs it."""

import csv
import io
import json
import re
import shlex
from xml.etree import ElementTree

import pytest
from pytest import approx

from harness.programs import ROOT, coldreel

TITLES = "--length 90min --size 1GB --bitrate 1.5Mb/s"
STORAGE = f"storage --rate 20/h --titles 500 --delay 2min {TITLES} --spare 15"
OUTAGE = f"outage --rate 200/h --titles 4000 --delay 2min {TITLES} --spare 15"
COST = (
    "cost --rate 4000/h --titles 500 --popularity 80/20 --edges 20 --gamma 0.002/min"
    " --channel-price 0.03/min --length 90min --wait 6min"
)
DISKS = "disks --buffer 5s --access 16ms --disk-rate 446Mb/s --bitrate 6Mb/s"
BATCHING = "batching --rate 100/h --length 90min"
BLOCKING = "blocking --rate 1/min --titles 100 --drives 3 --slots 8 --latency 7.14min"
STAGING = "staging --block 128KiB --bitrate 4Mib/s --drive-rate 4.6MiB/s --latency 10s --size 780MiB"
CACHING = "caching --rate 5/h --length 90min"


def run(line, *more, **options):
    return coldreel("plan", *shlex.split(line), *more, **options)


def plan(line, *more):
    return json.loads(run(line, *more, "--json").stdout)


def numbers(answer):
    if isinstance(answer, (dict, list)):
        for item in answer.values() if isinstance(answer, dict) else answer:
            yield from numbers(item)
    elif not isinstance(answer, str):
        yield answer


def test_storage():
    answer = plan(STORAGE)
    assert answer["storage_bytes"] == 45e9
    assert answer["miss_probability"] == approx(0.91)
    assert answer["library_bytes_per_s"] == approx(12.64e6, rel=1e-3)
    assert answer["disk_bytes_per_s"] == approx(21.08e6, rel=1e-3)
    assert re.search(r"Library bandwidth +12\.64 MB/s", run(STORAGE).stdout)
    classes = plan(STORAGE, "--popularity", "classes:150=5%,200=25%,150=70%")
    assert classes["miss_probability"] == approx(0.8382, abs=1e-4)
    assert plan(STORAGE, "--queue", "md")["library_bytes_per_s"] < answer["library_bytes_per_s"]
    assert plan(STORAGE, "--disk", "250GB")["miss_probability"] == approx(0.5)
    assert plan(STORAGE, "--late", "5%")["late_probability"] == approx(0.05)
    assert plan(STORAGE.replace("--delay", "--miss-delay"))["miss_delay_s"] == approx(120)


def test_trail_deletion_trades_bandwidth_for_space():
    stream, trail = (plan(f"{STORAGE} --drives 12 --staging {kind}") for kind in ("stream", "trail"))
    assert trail["library_bytes_per_s"] > stream["library_bytes_per_s"]
    assert trail["storage_bytes"] < stream["storage_bytes"] / 2
    assert trail["overflow_probability"] == approx(0.001)
    assert plan(f"{STORAGE} --drives 12 --staging trail --disk 10GB")["overflow_probability"] > 0.4


def test_outage():
    answer = plan(f"{OUTAGE} --libraries 8 --edges 10 --outage 5%")
    assert answer["library_bytes_per_s"] == answer["staging_bytes_per_s"] == approx(15.106e6, rel=1e-4)
    assert answer["outage_probability"] == approx(0.0482, abs=1e-4)
    assert answer["partitioned_library_bytes_per_s"] == approx(89.3e6, rel=1e-3)
    assert answer["coefficients"][1]["probability"] == approx(0.2626, abs=1e-4)


@pytest.mark.unsanitized
def test_outage_of_200_unequal_libraries_and_1000_edges():
    answer = plan(
        f"outage --rate 20000/h --titles 400000 --delay 2min {TITLES}"
        " --libraries 200 --library-shares zipf:0.6 --edges 1000 --edge-shares zipf:0.8"
    )
    assert (len(answer["libraries"]), len(answer["edges"])) == (200, 1000)
    assert all(0 < edge["outage_probability"] <= 0.05 for edge in answer["edges"])
    assert 0 < answer["error_bytes_per_s"] < 0.02 * answer["staging_bytes_per_s"]
    assert sum(term["probability"] for term in answer["coefficients"]) == approx(1)


def test_cost():
    table = dict(vod=180, all_local=54, batching=56.08, top_fifth=46.8, optimal=28.75, combined=27.87)
    costs = plan(COST)["cost_per_min"]
    assert {system: costs[system] for system in table} == approx(table, rel=1e-3)
    assert costs["chaining"] < costs["precaching"] < costs["combined"]


def test_prices_by_the_gb():
    answer = plan(
        "cost --rate 300/month --titles 10 --edges 3 --length 1h --size 2GB"
        " --transfer-gb 0.05 --storage-gb-month 0.02"
    )
    assert answer["cost_per_month"]["vod"] == approx(300 * 2 * 0.05)
    assert answer["cost_per_month"]["all_local"] == approx(10 * 3 * 2 * 0.02)


def test_the_other_subjects():
    assert plan(f"{DISKS} --disks 8")["streams"] == 480
    assert plan(f"{DISKS} --disks 8 --stripe 8")["streams"] == 204
    assert plan(f"{DISKS} --disks 8 --link 1898Mb/s")["streams"] == 316
    assert plan(f"{DISKS} --streams 481")["disks"] == 9
    assert plan(f"{BATCHING} --patience 150min --break-even 10")["window_s"] == approx(46 * 60, rel=0.01)
    assert plan(f"{CACHING} --window 10min")["streams"]["regenerative"] == approx(3.259, abs=1e-3)
    assert plan(BLOCKING)["best_read_per_s"] * 60 == approx(0.09, rel=0.1)
    staging = plan(f"{STAGING} --drives 4 --disk-rate 100MiB/s --titles 200 --disk 20GiB")
    assert staging["staging_buffer_bytes"] == approx(5.129 * 2**20)
    sections = (staging[f"{name}_section_bytes"] for name in ("hot", "head", "stage"))
    assert sum(sections) == approx(20 * 2**30)


@pytest.mark.parametrize(
    "line",
    [
        STORAGE,
        f"storage --titles 5000000 --delay 2min {TITLES} --staging trail --drives 64 --queue md --late 1%",
        f"{OUTAGE} --libraries 8 --edge-shares 5,3,1",
        f"{OUTAGE} --libraries 8 --edges 1000",
        COST,
        f"{CACHING} --edges 20 --gamma 0.002/min",
        f"{BATCHING} --patience 10min --break-even 10",
        f"{BATCHING} --scheme batch-size --batch 5000 --patience 10min",
        f"{BATCHING} --scheme adaptive --window 4min --max-window 20min --batch 8",
        BLOCKING,
    ],
)
def test_a_million_requests_an_hour(line):
    assert all(0 <= number < 1e30 for number in numbers(plan(line, "--rate", "1000000/h")))


@pytest.mark.parametrize(
    "line, status, words",
    [
        (f"{STORAGE} --exchange 5min", 1, "no number of drives meets the goal"),
        (f"{STORAGE} --drives 1 --drive-rate 1MB/s", 1, "overloaded"),
        (f"{STORAGE} --disk 40GB", 1, "take 45 GB"),
        (f"{STAGING} --titles 200 --disk 1GB", 1, "too small"),
        (f"{DISKS} --streams 400 --link 949Mb/s", 1, "the link carries only 158"),
        (f"{BATCHING} --patience 1min --break-even 10", 1, "no setting makes a profit"),
        (f"{STORAGE} --delay 0s", 2, "--delay must be above zero"),
        (f"{STORAGE} --rate 20", 2, "no unit"),
        (f"{STORAGE} --staging quick", 2, "complete, stream or trail"),
        (f"{STORAGE} --popularity 20/80", 2, "--popularity"),
        (f"{STORAGE} --sweep speed=1:2", 2, "cannot be varied"),
        (f"{STORAGE} --demand /nonexistent.csv", 2, "cannot read"),
        (f"{OUTAGE} --libraries 2 --edges 4 --edge-shares 1,2", 2, "2 weights"),
        (BATCHING, 2, "give --window"),
        ("storage --titles 5", 2, "--rate is missing"),
        ("storge", 2, "did you mean 'storage'"),
    ],
)
def test_refusals_name_their_cause(line, status, words):
    done = run(line, check=False)
    assert (done.returncode, done.stdout) == (status, "")
    assert words in done.stderr


def test_a_sweep_gives_csv_and_a_plot(tmp_path):
    line = f"{STORAGE} --sweep rate=20:50/h:4"
    rows = list(csv.DictReader(io.StringIO(run(line, "--svg", tmp_path / "plot.svg").stdout)))
    assert [float(row["rate_per_s"]) * 3600 for row in rows] == approx([20, 30, 40, 50])
    assert float(rows[3]["library_bytes_per_s"]) == approx(18.21e6, rel=1e-3)
    assert [point["storage_bytes"] for point in plan(line)] == [45e9, 60e9, 75e9, 90e9]
    plot = ElementTree.parse(tmp_path / "plot.svg")
    assert {"rate (per hour)", "Bandwidth (MB/s)"} <= set(plot.getroot().itertext())
    lines = [path.get("d") for path in plot.findall(".//{*}path[@fill='none']")]
    assert lines and all(line.count("L") == 3 for line in lines)


def test_a_sweep_goes_on_past_an_overload():
    text = run(f"{STORAGE} --drive-rate 4MB/s --sweep drives=1:3").stdout
    rows = list(csv.DictReader(io.StringIO(text)))
    assert "overloaded" in rows[0]["error"] and rows[0]["mean_delay_s"] == ""
    assert float(rows[1]["mean_delay_s"]) > float(rows[2]["mean_delay_s"])


CLEAN = (
    'title,views,length,size\nQuay,1520,92.5min,5.5GB\n"Café, 2",340,45min,2.75GB\nTotal Recall,3,2h,7GB\n'
)
GERMAN = (
    "Title;Views;Length (min);Size (GB)\nQuay;1.520;92,5;5,5\nCafé, 2;340;45;2,75\nTotal Recall;3;120;7\n"
)


def plan_demand(tmp_path, data, **options):
    (tmp_path / "demand.csv").write_bytes(data)
    line = "cost --edges 20 --transfer-gb 0.05 --storage-gb-month 0.2 --period 30d --json --demand"
    return run(line, tmp_path / "demand.csv", **options)


def test_a_demand_file_prices_each_title(tmp_path):
    costs = json.loads(plan_demand(tmp_path, CLEAN.encode()).stdout)["cost_per_month"]
    assert costs["vod"] == approx(0.05 * (1520 * 5.5 + 340 * 2.75 + 3 * 7))
    assert costs["optimal"] == approx(20 * 0.2 * (5.5 + 2.75) + 0.05 * 3 * 7)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        ("Our archive, 2026\n\n" + CLEAN.replace("\n", "\n,,,\n\n")).encode(),
        (CLEAN + "Total,1863,,\n").encode(),
        GERMAN.encode("cp1252"),
        GERMAN.title().encode(),
        GERMAN.replace("\n", "\nTotal;1.863;;\n", 1).encode(),
    ],
)
def test_a_demand_file_may_come_from_any_spreadsheet(tmp_path, data):
    clean, other = (json.loads(plan_demand(tmp_path, each).stdout) for each in (CLEAN.encode(), data))
    other.pop("notes", None)
    assert other == clean


@pytest.mark.parametrize(
    "text, words",
    [
        ("title;views;length;size\nQuay;1.520;90min;5GB\n", "line 2: views: the mark in '1.520'"),
        (CLEAN.replace("2h", "120"), "line 4: length: '120' has no unit"),
        (CLEAN.replace("340", "340/h"), "line 3: views: '340/h' is a rate"),
        (CLEAN + "Total,99,,\n", "line 5: 'Total' looks like a total"),
        (CLEAN.replace("views", "rank"), "no column named views"),
        ("title,views\nQuay,0\n", "no title has any views"),
    ],
)
def test_an_unclear_demand_file_is_refused(tmp_path, text, words):
    done = plan_demand(tmp_path, text.encode(), check=False)
    assert done.returncode == 2 and words in done.stderr


@pytest.mark.parametrize(
    "subject", ["storage", "outage", "caching", "cost", "batching", "blocking", "staging", "disks"]
)
def test_each_help_example_runs_and_plots(tmp_path, subject):
    example = re.search(r"^  coldreel plan (.*)", run(f"{subject} --help").stdout, re.M)[1]
    assert run(example, "--svg", tmp_path / "plot.svg").stdout
    assert ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}path[@fill='none']")


@pytest.mark.unsanitized
def test_the_manual_shows_what_the_command_prints():
    manual = (ROOT / "docs/planning.md").read_text().replace("\\\n", "")
    examples = re.findall(r"^\$ coldreel plan (.*)\n((?:[^$`].*\n)+)", manual, re.M)
    assert examples
    for line, shown in examples:
        assert set(shown.splitlines()) <= {"...", *run(line).stdout.splitlines()}, line
