"""The alert rules and the nodes' metrics, as Prometheus's own tool sees them."""

import re
import shutil
import subprocess

import pytest
import yaml

from harness import ROOT, require, wait_until
from harness.tape import tape_cluster, wait_for_heads

pytestmark = pytest.mark.unsanitized

FOLDER = ROOT / "deploy" / "prometheus"
RULES = [
    rule for group in yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"] for rule in group["rules"]
]


def promtool(*arguments, stdin=None):
    program = shutil.which("promtool") or shutil.which("promtool", path=ROOT / "build" / "tools")
    require(program, "promtool, which tests/run.sh unpacks")
    done = subprocess.run([program, *arguments], input=stdin, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_promtool_accepts_the_rules():
    assert f"{len(RULES)} rules found" in promtool("check", "rules", "--lint-fatal", FOLDER / "alerts.yml")


def test_each_rule_fires_when_it_should_and_not_before():
    promtool("test", "rules", FOLDER / "alerts_test.yml")
    tests = yaml.safe_load((FOLDER / "alerts_test.yml").read_text())["tests"]
    cases = {(case["alertname"], "exp_alerts" in case) for test in tests for case in test["alert_rule_test"]}
    assert cases == {(rule["alert"], fires) for rule in RULES for fires in (False, True)}


def test_nodes_export_clean_metrics_and_all_that_the_rules_name(make_cluster):
    cluster = tape_cluster(make_cluster, {"rate": "50MB/s", "exchange": "10ms", "load": "10ms"})
    data = cluster.add_title('<b>"\\.bin', 3_000_000)
    cluster.start()
    wait_for_heads(cluster, 1)
    assert cluster.edge.play('<b>"\\.bin').body == data
    wait_until(lambda: cluster.api("/status")["totals"]["viewer_bytes"] == len(data), "the edge's report")

    pages = [node.get("/metrics").text for node in cluster.nodes]
    for page in pages:
        promtool("check", "metrics", stdin=page)
    selectors = [
        found for rule in RULES for found in re.findall(r"(coldreel_\w+)(?:\{(.*?)\})?", rule["expr"])
    ]
    assert len(selectors) > len(RULES)
    for name, label in selectors:
        series = re.compile(rf"^{name}\b.*{re.escape(label)}", re.MULTILINE)
        assert any(series.search(page) for page in pages), f"no node exports {name} {label}"
