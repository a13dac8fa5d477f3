"""The dashboard, in Chromium, on one cluster. The tests that need it unwatched come first."""

import re
import shutil

import pytest
from selenium.webdriver.common.by import By

from harness import Cluster, wait_until
from harness.tape import tape_cluster

pytestmark = [pytest.mark.unsanitized, pytest.mark.xdist_group("dashboard")]

MARKUP = "<img src=x onerror=alert(1)>.bin"
SIZE = 4_000_000
VIEWS = {
    "overview": "Overview",
    "outage": "Outage",
    "cost": "Cost",
    "libraries": "Libraries",
    "titles": "Titles",
    "what-if": "What if",
}
TAPE = {"drives": 2, "rate": "10MB/s", "heads": False}
SETTINGS = {
    "key": True,
    "edges": [{"name": "north", "bandwidth": "8MB/s"}, {"name": "south"}],
    "edge_heads": "0%",
    "prices": {"transfer_gb": 1000, "relay_gb": 100, "storage_gb_month": 0.02},
    "policy": {
        "name": "auto",
        "folders": [{"path": name, "name": name} for name in ("chaining", "latching")],
    },
}
CHAINED, LATCHED = "chaining/<b>live.bin", "latching/<b>film.bin"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    with tape_cluster(lambda **more: Cluster(folder, **more), TAPE, **SETTINGS) as cluster:
        cluster.add_title(MARKUP, SIZE)
        for title in CHAINED, LATCHED:
            cluster.add_title(title, 60_000_000)
        cluster.start()
        wait_until(lambda: cluster.api("/status")["catalogue"]["titles"] == 3, "the catalogue")
        yield cluster
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def watched(cluster):
    """The cluster after one whole view of MARKUP at north."""
    wait_until(lambda: cluster.api("/outage")["edges"][0]["totals"]["measured_s"], "north's limit to apply")
    assert len(cluster.edge.play(MARKUP).body) == SIZE
    wait_until(lambda: cluster.api("/status")["totals"]["viewer_bytes"] == SIZE, "the edge's report")
    return cluster


class Page:
    def __init__(self, browser, url):
        self.browser, self.url, self.run = browser, url, browser.execute_script

    def show(self, view):
        self.browser.get(f"{self.url}/#{view}")
        self.wait(lambda: self.text("main h1") == VIEWS[view.split("?")[0]], f"the view {view}")

    def wait(self, condition, what):
        try:
            return wait_until(condition, what, interval=0.2)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.text('body')}") from None

    def all(self, selector):
        texts = self.run(
            "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText)", selector
        )
        return [" ".join(text.split()) for text in texts]

    def text(self, selector):
        return " ".join(self.all(selector))

    def expect(self, selector, *texts):
        self.wait(lambda: all(text in self.text(selector) for text in texts), f"{texts} in {selector}")

    def series(self, name):
        """The values of each series of the first chart whose description has `name`."""
        return self.run(
            """const canvas = document.querySelector(`canvas[aria-label*="${arguments[0]}"]`);
            return Object.fromEntries((canvas ? Chart.getChart(canvas).data.datasets : []).map(set =>
                [set.label, set.data.map(point => point?.y ?? point).filter(Number.isFinite)]))""",
            name,
        )

    def type(self, name, text):
        self.browser.find_element(By.NAME, name).send_keys(text)


@pytest.fixture
def page(browser, cluster):
    """Whatever a test did, no title became markup, nothing came from elsewhere, and no script failed."""
    page = Page(browser, cluster.coordinator.url)
    yield page
    assert not page.all("main img, main b")
    assert not any(word in page.text("main") for word in ("NaN", "undefined", "null", "[object"))
    hosts = page.run("return performance.getEntriesByType('resource').map(entry => new URL(entry.name).host)")
    assert set(hosts) == {cluster.coordinator.settings["http"]}
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


def test_an_idle_cluster_shows_no_made_up_figures(page):
    for view, selector, texts in [
        ("overview", "main", ["Start-up delay –", "Hit ratio –", "Nobody has watched", "3 of 3"]),
        ("outage", "main", ["Nothing has been recalled", "Bandwidth saved predicted –"]),
        ("cost", ".tiles", ["Per view – over 0 views"]),
        ("libraries", "main", ["Nobody is waiting"]),
        ("titles", "main", ["No title has been watched yet", "No channel is playing"]),
        ("what-if", ".stack", ["No demand has been measured yet"]),
    ]:
        page.show(view)
        page.expect(selector, *texts)


def test_the_overview_follows_a_view_without_a_reload(page, request):
    page.show("overview?span=5min")
    cluster = request.getfixturevalue("watched")
    page.expect(".facts", "Sent to viewers 4 MB", "Views 1", "3 titles")
    page.expect(".tiles", "1 view in 5 min", "the goal is 2 min", "Stalls 0", "Hit ratio 0%")
    page.wait(lambda: any(page.series("Rate at the edges").get("Repository", [])), "bytes by source")
    assert not any(page.series("Rate at the edges")["Relay"])
    assert page.series("Mean delay")["Goal, 2\xa0min"] == [120, 120]
    cluster.command("pin", MARKUP, "--edge", "north")
    page.expect("tr", f"pin {MARKUP} done")


def test_outage_shows_predicted_beside_observed(page, watched):
    page.show("outage")
    page.expect("tr", "north 8 MB/s the edge's own limit")
    # The drive's time and north's part of it are reported, and so timed, one after the other.
    share = page.wait(lambda: re.search(r"repo1 north ([\d.]+)% 20 MB/s", page.text("tr")), "north's share")
    assert float(share[1]) == pytest.approx(100, abs=20)
    page.wait(
        lambda: any(page.series("Mean of").get("Observed", [])), "outage, from a drive faster than north"
    )
    over_time = page.series("Mean of")
    assert over_time["Predicted"] and over_time["Held back"] and over_time["Goal, 5%"] == [0.05, 0.05]
    distribution = page.series("distribution")
    assert sum(distribution["Share of the time"]) == pytest.approx(1, abs=0.001)
    assert any(label.startswith("Meets the 5% goal") for label in distribution)
    assert "partitioned" in page.all(".tile")[3]
    page.expect("h2", "south: outage over time")


def test_cost_is_bytes_at_their_prices(page, watched):
    page.show("cost")
    page.expect(".tiles", "Per view 4.00", "Spent in all 4.00", "Stream-through predicted 4.00")
    page.expect("tr", f"{MARKUP} 1 4.00", "south 0 0 –")
    assert page.series("Spent in all")["Transfer"] == [pytest.approx(4, rel=0.01)]
    page.wait(lambda: any(page.series("Spend per hour").get("Transfer", [])), "spend over time")


def test_libraries_show_drives_and_the_disk(page, watched):
    page.show("libraries")
    page.expect("main", "emulated tape", "Cartridges 3", "Heads collected –", "Bandwidth 20 MB/s")
    page.expect("tr", "Drive 1 idle", "Drive 2 idle")
    page.expect(".tiles", "Drives busy 0 of 2", "Mounts 1", "Read from libraries 4 MB")
    page.expect(".facts", "Hot titles", "Heads", "Stage", "Capacity 1 GB")


def test_titles_show_policy_and_holders_and_can_be_searched(page, watched):
    page.show("titles")
    page.expect(".holders", "north")
    chosen = wait_until(lambda: [title for title in watched.api("/demand")["titles"] if title["policy"]])[0]
    page.expect("tr", MARKUP, chosen["policy"], " ".join(chosen["why"].split()), "tape at repo1")
    path = page.run("return document.querySelector('td a').pathname")
    assert watched.coordinator.get(path).status == 302

    page.type("q", "live")
    page.expect("main", "Catalogue: 1 title", CHAINED, "None of the most wanted titles matches")
    assert page.run("return document.activeElement.value") == "live"


def test_what_if_starts_from_the_measured_cluster(page, watched):
    page.show("what-if")
    page.expect(".stack", "Drives needed predicted", "which has 2")
    assert page.browser.find_element(By.NAME, "drive_rate").get_attribute("placeholder") == "10MB/s"

    for name, text in {"rate": "100/h", "titles": "5000", "size": "1GB", "length": "90min"}.items():
        page.type(name, text)
    answer = watched.api("/what-if?rate=100/h&titles=5000&size=1GB&length=90min")["prediction"]
    assert answer["drives_needed"] > 2
    page.expect(".tiles", "Overloaded", f"Drives needed predicted {answer['drives_needed']}")
    page.type("drives", str(answer["drives_needed"]))
    page.expect(".tiles", "meets the goal")

    page.type("disk", "<b>")
    page.expect("[role=alert]", "disk:")
    assert len(page.all("input[aria-invalid]")) == 1
    page.browser.find_element(By.LINK_TEXT, "Back to today's figures").click()
    page.expect(".stack", "which has 2")
    assert page.run("return [...document.querySelectorAll('input')].every(input => !input.value)")


def test_every_view_fits_a_phone(page, watched):
    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        for view in VIEWS:
            page.show(view)
            assert page.run("return document.documentElement.scrollWidth") == 360, view
            assert page.run(
                "return [...document.querySelectorAll('.scroll')].every(e => e.scrollWidth < 360)"
            )
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_it_says_when_a_node_or_the_coordinator_is_away(page, watched):
    page.show("overview")
    watched.edges[1].stop()
    page.expect(".attention", "edge south is down")
    watched.coordinator.stop()
    page.expect("#trouble", "The coordinator does not answer", "The figures below are from")
    assert page.text("#link") == "Away"
    watched.start(watched.coordinator, watched.edges[1])
    page.expect("#link", "Live")
    page.expect("main", "3 of 3", "Sent to viewers 4 MB")


def test_titles_show_live_channels_and_chains(page, watched):
    page.show("titles")
    north, south = watched.edges
    watched.reload(pacing="on")
    try:
        with north.open(LATCHED) as viewer:
            viewer.read(1000)
            page.expect("tr", f"{LATCHED} unicast repo1 → north")
    finally:
        watched.reload(pacing="off")
    wait_until(lambda: watched.metric("coldreel_relay_peers") == 2, "the edges to find each other")
    with north.open(CHAINED) as first:
        first.read(1000)
        with south.open(CHAINED) as second:
            second.read(1000)
            page.expect("tr", f"{CHAINED} north → south")


def test_a_closed_dashboard_takes_the_admin_token(page, cluster):
    token = cluster.command("token").stdout.strip()
    cluster.reload(access={"dashboard": "closed"})
    try:
        refusal = cluster.coordinator.get("/")
        assert refusal.status == 401 and refusal.headers["WWW-Authenticate"].startswith("Basic")
        page.url = page.url.replace("//", f"//anyone:{token}@")
        page.show("titles")
        page.expect("tr", MARKUP)
    finally:
        cluster.reload(access=None)
