"""What strangers are refused: the admin token, signed links, the cluster's key and the library's root."""

import base64
import hmac
import json
import os
import subprocess
import time
import urllib
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import pytest

from harness import BIN, ROOT, Cluster, coldreel, decoded_frames, make_video, request, wait_until

PURGE = {"method": "POST", "body": json.dumps({"verb": "purge", "target": "a.mp4"})}
JSON = {"Content-Type": "application/json"}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def password(token):
    return {"Authorization": "Basic " + base64.b64encode(f"anyone:{token}".encode()).decode()}


def token_of(cluster):
    return cluster.command("token").stdout.strip()


def sign(cluster, title, *options):
    """The link's path."""
    return urlsplit(cluster.command("sign", title, *options).stdout.strip()).path


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("signed"), key=True, access={"viewers": "signed"}) as cluster:
        cluster.titles = ["a.mp4", "show/b & #1%.mp4", "show/c.mp4", "shower/d.mp4"]
        cluster.data = {title: cluster.add_title(title, 50_000) for title in cluster.titles}
        make_video(cluster.library / "hls" / "index.m3u8", seconds=2)
        make_video(cluster.library / "dash" / "index.mpd", seconds=2)
        cluster.start()
        for title in [*cluster.titles, "hls/index.m3u8", "dash/index.mpd"]:
            link = sign(cluster, title)
            wait_until(lambda: cluster.edge.get(link).status == 200, title)
        yield cluster


@pytest.mark.parametrize("key", [True, None], ids=["with a key", "on loopback without one"])
def test_a_purge_needs_the_token(make_cluster, key):
    cluster = make_cluster(key=key)
    data = cluster.add_title("a.mp4", 600_000)
    cluster.start()
    wait_until(lambda: cluster.edge.play("a.mp4").body == data and cluster.edge.segments(), "a cached title")
    token = token_of(cluster)
    refused = [
        {},
        bearer(""),
        bearer(token[:-1]),
        bearer(token + "x"),
        # What another site's page can make a browser send, directly or after rebinding its name.
        {"Origin": "http://other.example", "Content-Type": "text/plain"},
        {"Origin": "http://other.example", "Host": "other.example"},
        {**password(token), "Cookie": f"token={token}"},
    ]
    for headers in refused:
        assert cluster.coordinator.get("/api/v1/jobs", {**JSON, **headers}, **PURGE).status == 401, headers
    preflight = cluster.coordinator.get("/api/v1/jobs", {"Origin": "http://other.example"}, "OPTIONS")
    assert "authorization" not in preflight.headers.get("Access-Control-Allow-Headers", "").lower()
    assert cluster.edge.segments()

    plain = ["purge", "a.mp4", "--edge", "all", "--url", cluster.coordinator.url]
    if key:
        done = coldreel(*plain, check=False)
        assert done.returncode != 0 and "admin token" in done.stderr and cluster.edge.segments()
    coldreel(*plain, env={**os.environ, "COLDREEL_TOKEN": token if key else ""})
    wait_until(lambda: not cluster.edge.segments(), "the purge")


def test_a_reload_closes_the_dashboard_and_the_api(make_cluster):
    cluster = make_cluster(key=True).start()
    assert cluster.coordinator.get("/api/v1/status").status == 200
    cluster.reload(access={"dashboard": "closed"})
    token = token_of(cluster)
    for path in ("/", "/api/v1/status", "/api/v1/titles"):
        assert cluster.coordinator.get(path).status == 401
        assert cluster.coordinator.get(path, password("guess")).status == 401
        assert cluster.coordinator.get(path, password(token)).status == 200
    (cluster.folder / "token").write_text(token + "\r\n", encoding="utf-16")
    coldreel("status", "--url", cluster.coordinator.url, "--token-file", cluster.folder / "token")
    assert cluster.coordinator.get("/healthz").status == cluster.edge.get("/").status == 200


def test_a_link_opens_its_own_title_and_no_other(signed):
    for title in signed.titles:
        link = sign(signed, title)
        assert signed.edge.get(link).body == signed.data[title]
        assert signed.edge.play(title).status == 403
        other = "a.mp4" if title != "a.mp4" else "show/c.mp4"
        assert signed.edge.get(link.split("/v/")[0] + "/v/" + other).status == 403
    assert "<video" in signed.edge.get(sign(signed, "a.mp4", "--watch")).text


def test_an_expired_or_altered_link_is_refused(signed):
    for node in (signed.edge, signed.coordinator):
        answer = node.get(sign(signed, "a.mp4", "--expires", "0s"))
        assert answer.status == 403 and "expired" in answer.text
    link = sign(signed, "a.mp4")
    for at in range(len("/s/"), link.index("/v/")):
        altered = link[:at] + ("2" if link[at] == "1" else "1") + link[at + 1 :]  # noqa: E203
        assert signed.edge.get(altered).status == 403, altered
    coldreel("keygen", signed.folder / "other.key")
    foreign = coldreel("sign", "a.mp4", "--key", signed.folder / "other.key").stdout.strip()
    assert signed.edge.get(foreign).status == 403


def test_a_link_made_as_the_manual_says_works(signed):
    recipe = (ROOT / "docs/security.md").read_text().split("```python\n")[1].split("```")[0]
    names = {"base64": base64, "hmac": hmac, "urllib": urllib}
    exec(recipe, names)
    key = bytes.fromhex((signed.folder / "cluster.key").read_text().split(":")[1])
    for title in signed.titles:
        assert signed.edge.get(names["sign"](key, title, int(time.time()) + 3600)).body == signed.data[title]


def test_a_folders_link_stays_within_it(signed):
    prefix = sign(signed, "show/c.mp4", "--covers", "show").split("/v/")[0]
    assert signed.edge.get(prefix + "/v/show/b%20&%20%231%25.mp4").status == 200
    for outside in ("shower/d.mp4", "show/../a.mp4", "show/%2e%2e/a.mp4", "show%2f..%2fa.mp4"):
        assert signed.edge.get(f"{prefix}/v/{outside}").status in (400, 403, 404), outside


@pytest.mark.parametrize("playlist", ["hls/index.m3u8", "dash/index.mpd"])
def test_one_signature_plays_a_whole_folder_through_a_redirect(signed, playlist):
    frames = decoded_frames(signed.library / playlist)
    assert decoded_frames(signed.coordinator.url + sign(signed, playlist)) == frames
    url = signed.coordinator.url + sign(signed, playlist.split("/")[0])
    while (answer := request(url)).status in (301, 302, 307, 308):
        url = urljoin(url, answer.headers["Location"])
    assert answer.body == (signed.library / playlist).read_bytes()


def test_signed_links_close_the_catalogue(signed):
    prefix = sign(signed, "a.mp4").split("/v/")[0]
    for node, path in (
        (signed.edge, "/"),
        (signed.edge, prefix + "/"),
        (signed.coordinator, "/api/v1/titles"),
    ):
        assert node.get(path).status == 401
        assert "c.mp4" in node.get(path + "?q=c.mp4", password(token_of(signed))).text
    assert signed.edge.play("absent.mp4").status == 403  # and so tells nobody which titles exist


def test_secrets_stay_out_of_logs_metrics_and_process_lists(signed):
    key = (signed.folder / "cluster.key").read_text().strip().split(":")[1]
    token, link = token_of(signed), sign(signed, "a.mp4")
    signed.edge.get(link)
    signed.command("rescan")
    shown = signed.command("status").stdout + coldreel("check", "--json", signed.config_path).stdout
    for node in signed.nodes:
        shown += node.log + node.get("/metrics").text + Path(f"/proc/{node.process.pid}/cmdline").read_text()
    for secret in (key, token.split(".")[1], link.split("/")[2].split(".")[3]):
        assert secret not in shown
    assert (signed.folder / "cluster.key").stat().st_mode & 0o077 == 0
    assert coldreel("keygen", signed.folder / "cluster.key", check=False).returncode == 1


@pytest.mark.parametrize("own_key", [True, None], ids=["another key", "no key"])
def test_a_node_without_the_clusters_key_gets_nothing(make_cluster, own_key):
    cluster = make_cluster(key=True)
    data = cluster.add_title("a.mp4", 100_000)
    strangers = make_cluster(key=own_key, edges=[{"name": "stranger"}], source_wait="1s", link_timeout="1s")
    strangers.coordinator.settings = cluster.coordinator.settings
    strangers.repository.settings = cluster.repository.settings
    strangers.write_config()
    cluster.start()
    stranger = strangers.edge.start(ready=False)
    stranger.wait_for("/healthz")
    wait_until(lambda: cluster.edge.play("a.mp4").body == data, "the title at a member")
    assert stranger.play("a.mp4").status == 503
    assert "a.mp4" not in stranger.get("/").text
    assert "stranger" not in cluster.coordinator.get("/api/v1/status").text


def test_a_node_refuses_an_open_address_without_a_key(make_cluster):
    cluster = make_cluster()
    cluster.edge.settings["listen"] = cluster.edge.settings["address"].replace("127.0.0.1", "0.0.0.0")
    command = [BIN / "coldreel-edge", "--config", cluster.write_config()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "needs a key" in done.stderr


def test_no_path_climbs_out_of_a_library(make_cluster):
    cluster = make_cluster()
    data = cluster.add_title("show/a.mp4", 1000)
    secret = cluster.folder / "secret.mp4"
    secret.write_bytes(b"not for viewers" * 100)
    (cluster.library / "link.mp4").symlink_to(secret)
    (cluster.library / "up").symlink_to("..")
    cluster.start()
    wait_until(lambda: cluster.edge.play("show/a.mp4").body == data, "the title")
    climbs = ["../", "%2e%2e/", "%2e%2e%2f", "..%5c", "%252e%252e/", "%c0%ae%c0%ae/", "show/../../", "up/"]
    paths = [climb + "secret.mp4" for climb in climbs] + [str(secret), "link.mp4", "show/a.mp4%00/../../x"]
    for path in paths:
        for route in ("/v/", "/watch/"):
            assert request(cluster.edge.url + route + path).status in (400, 404), route + path
