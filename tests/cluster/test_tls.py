"""The recipe for TLS in front of an edge, with only its paths, ports and name changed."""

import http.client
import shutil
import ssl
import subprocess
from contextlib import closing
from urllib.parse import urljoin, urlsplit

import pytest

from harness import ROOT, make_video, require, wait_until

pytestmark = pytest.mark.unsanitized


def write_nginx_config(folder, edge, port):
    site = (ROOT / "deploy/examples/nginx-tls.conf").read_text()
    for old, new in [
        ("server 127.0.0.1:8081", f"server {edge.settings['http']}"),
        ("listen 443", f"listen 127.0.0.1:{port}"),
        ("/etc/ssl/coldreel", str(folder)),
    ]:
        assert old in site
        site = site.replace(old, new)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    main = f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}} http {{ {folders}\n{site} }}"
    (folder / "nginx.conf").write_text(main)
    return folder / "nginx.conf"


@pytest.fixture
def fronted(make_cluster, ports):
    """A cluster with signed links, whose `get` asks through nginx and checks its certificate."""
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    require(nginx and shutil.which("openssl"), "nginx and openssl")
    port = ports.take()
    cluster = make_cluster(
        key=True, access={"viewers": "signed"}, edges=[{"url": f"https://127.0.0.1:{port}"}]
    )
    folder = cluster.folder / "nginx"
    folder.mkdir()
    make_certificate = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=edge "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
    )
    subprocess.run(make_certificate.split(), cwd=folder, check=True, capture_output=True)
    trust = ssl.create_default_context(cafile=folder / "certificate.pem")

    def get(url, headers=None):
        assert url.startswith((cluster.edge.settings["url"], "/"))
        with closing(http.client.HTTPSConnection("127.0.0.1", port, context=trust, timeout=60)) as connection:
            connection.request("GET", urlsplit(url).path, headers=headers or {})
            answer = connection.getresponse()
            return answer.status, answer.headers, answer.read()

    cluster.get = get
    config = write_nginx_config(folder, cluster.edge, port)
    with subprocess.Popen(["setpriv", "--pdeathsig", "KILL", nginx, "-e", "stderr", "-c", config]) as proxy:
        yield cluster
        proxy.kill()


def test_titles_ranges_and_redirects_pass_through_tls(fronted):
    title = "é 100% #1+.mp4"
    data = fronted.add_title(title, 3_000_000)
    playlist = make_video(fronted.library / "hls" / "index.m3u8", seconds=1)
    fronted.start()

    def redirect(name):
        link = urlsplit(fronted.command("sign", name).stdout.strip()).path
        return wait_until(lambda: fronted.coordinator.get(link).headers["Location"], "a redirect")

    url = redirect(title)
    wait_until(lambda: fronted.get(url)[0] == 200, "the title through nginx")
    assert fronted.get(url)[2] == data
    status, headers, body = fronted.get(url, {"Range": "bytes=-100"})
    assert (status, headers["Content-Range"], body) == (206, "bytes 2999900-2999999/3000000", data[-100:])
    assert fronted.get(url, {"If-None-Match": headers["ETag"]})[0] == 304

    url = redirect("hls")
    while (answer := wait_until(lambda: (got := fronted.get(url))[0] < 400 and got, "the folder"))[0] != 200:
        url = urljoin(url, answer[1]["Location"])
    assert answer[2] == playlist.read_bytes()
    assert fronted.get("/v/hls/index.m3u8")[0] == 403
    assert fronted.get("/metrics")[0] == 404
