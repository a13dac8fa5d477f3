"""What players ask of an edge's HTTP, and what other video servers have got wrong."""

import email
import http.client
import os
import random
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urljoin

import pytest

from harness import Cluster, make_video, seeded_bytes, title_path, wait_until
from harness.media import backdate

SIZE = 1_000_003
NAMES = [
    "a b+c.mp4",
    "100% [final] #1?.mp4",
    "%41 is not A.mp4",
    "Füße/東京 物語 (1953).mp4",
    'it\'s <b>&amp;"bold";.mp4',
    os.fsdecode(b"latin-1 caf\xe9.mp4"),
]
MEDIA_TYPES = {
    "mp4": "video/mp4",
    "MOV": "video/quicktime",
    "mkv": "video/x-matroska",
    "webm": "video/webm",
    "ts": "video/mp2t",
    "mxf": "application/mxf",
    "mp3": "audio/mpeg",
    "flac": "audio/flac",
    "vtt": "text/vtt",
    "srt": "application/x-subrip",
}
FAR = 5 * 2**30 + 12345


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("http")
    with Cluster(folder, edges=[{"loops": 2}], segment="1MiB") as cluster:
        cluster.film = cluster.add_title("film.mp4", SIZE)
        for name in NAMES:
            cluster.add_title(name, 3000, seed=NAMES.index(name))
        for extension in MEDIA_TYPES:
            cluster.add_title(f"types/a.{extension}", 100)
        with open(cluster.library / "long.mxf", "wb") as sparse:
            sparse.seek(FAR)
            sparse.write(b"past four gibibytes")
        backdate(cluster.library / "long.mxf")
        make_video(cluster.library / "my show" / "index.m3u8", seconds=2)
        yield cluster.start()
    shutil.rmtree(folder)


def connect(node):
    host, port = node.settings["http"].split(":")
    return socket.create_connection((host, int(port)), timeout=60)


def converse(node, text):
    with connect(node) as link:
        link.sendall(text.encode())
        return link.makefile("rb").read()


@pytest.mark.parametrize(
    "asked, first, last",
    [
        ("0-1", 0, 1),
        ("0-", 0, SIZE - 1),
        ("-500", SIZE - 500, SIZE - 1),
        (f"-{2 * SIZE}", 0, SIZE - 1),
        (f"999000-{2 * SIZE}", 999000, SIZE - 1),
        (f"{SIZE - 1}-", SIZE - 1, SIZE - 1),
        (f"262143-262144,{SIZE}-", 262143, 262144),
    ],
)
def test_a_range_gives_206_and_the_true_total(cluster, asked, first, last):
    answer = cluster.edge.play("film.mp4", asked)
    assert (answer.status, answer.headers["Content-Range"]) == (206, f"bytes {first}-{last}/{SIZE}")
    assert answer.body == cluster.film[first:][: last + 1 - first]


def test_a_start_past_the_end_gives_416(cluster):
    answer = cluster.edge.play("film.mp4", f"{SIZE}-")
    assert (answer.status, answer.headers["Content-Range"]) == (416, f"bytes */{SIZE}")


def test_several_ranges_come_as_parts_in_their_order(cluster):
    answer = cluster.edge.play("film.mp4", "-10, 0-4, 200000-599999")
    message = email.message_from_bytes(
        f"Content-Type: {answer.headers['Content-Type']}\r\n\r\n".encode() + answer.body
    )
    assert answer.status == 206 and not message.defects
    assert [(part["Content-Range"], part.get_payload(decode=True)) for part in message.get_payload()] == [
        (f"bytes {SIZE - 10}-{SIZE - 1}/{SIZE}", cluster.film[-10:]),
        (f"bytes 0-4/{SIZE}", cluster.film[:5]),
        (f"bytes 200000-599999/{SIZE}", cluster.film[200000:600000]),
    ]


def test_conditions(cluster):
    whole = cluster.edge.play("film.mp4")
    etag, date = whole.headers["ETag"], whole.headers["Last-Modified"]
    long_ago = "Sun, 06 Nov 1994 08:49:37 GMT"
    for header, value, status in [
        ("If-Range", etag, 206),
        ("If-Range", date, 206),
        ("If-Range", '"stale"', 200),
        ("If-Range", long_ago, 200),
        ("If-None-Match", f'"other", W/{etag}', 304),
        ("If-Modified-Since", date, 304),
        ("If-Modified-Since", long_ago, 206),
        ("If-Match", etag, 206),
        ("If-Match", '"stale"', 412),
        ("If-Unmodified-Since", long_ago, 412),
    ]:
        answer = cluster.edge.play("film.mp4", "0-9", {header: value})
        assert (answer.status, answer.headers["ETag"]) == (status, etag), header
        assert answer.body == {200: cluster.film, 206: cluster.film[:10], 304: b""}.get(status, answer.body)


def test_head_options_and_other_methods(cluster):
    got, head = cluster.edge.play("film.mp4"), cluster.edge.get("/v/film.mp4", method="HEAD")
    assert [item for item in head.headers.items() if item[0] != "Date"] == [
        item for item in got.headers.items() if item[0] != "Date"
    ]
    assert (got.headers["Accept-Ranges"], got.headers["Access-Control-Allow-Origin"]) == ("bytes", "*")
    assert "Content-Range" in got.headers["Access-Control-Expose-Headers"]
    flight = cluster.edge.get("/v/film.mp4", {"Access-Control-Request-Headers": "range"}, "OPTIONS")
    assert (flight.status, flight.headers["Access-Control-Allow-Headers"]) == (204, "range")
    refused = cluster.edge.get("/v/film.mp4", method="PUT", body=b"new")
    assert (refused.status, refused.headers["Allow"]) == (405, "GET, HEAD, OPTIONS")


def test_pipelined_requests_are_answered_in_order(cluster):
    ranges = [(random.Random(seed).randrange(SIZE - 70000), 70000 - seed) for seed in range(40)]
    requests = "".join(
        f"GET /v/film.mp4 HTTP/1.1\r\nHost: edge\r\nRange: bytes={first}-{first + size - 1}\r\n\r\n"
        for first, size in ranges
    )
    rest = converse(cluster.edge, requests + "HEAD /v/film.mp4 HTTP/1.0\r\n\r\n")
    for first, size in ranges:
        head, rest = rest.split(b"\r\n\r\n", 1)
        assert head.startswith(b"HTTP/1.1 206") and rest[:size] == cluster.film[first:][:size]
        rest = rest[size:]
    assert rest.startswith(b"HTTP/1.1 200") and rest.endswith(b"\r\n\r\n")


def test_awkward_names_play(cluster):
    for seed, name in enumerate(NAMES):
        assert cluster.edge.play(name).body == seeded_bytes(3000, seed), name
    assert cluster.edge.get("/v/a%20b+c.mp4?t=1").status == 200


def test_offsets_past_4_gib_play(cluster):
    answer = cluster.edge.play("long.mxf", f"{FAR - 1}-")
    assert answer.body == b"\0past four gibibytes"
    assert answer.headers["Content-Range"] == f"bytes {FAR - 1}-{FAR + 18}/{FAR + 19}"


def test_media_types(cluster):
    for extension, media_type in MEDIA_TYPES.items():
        assert cluster.edge.play(f"types/a.{extension}").headers.get_content_type() == media_type


@pytest.mark.parametrize("path", ["/v/my%20show", "/v/my%20show/"])
def test_a_folder_title_redirects_to_its_playlist(cluster, path):
    answer = cluster.edge.get(path + "?a=1")
    assert answer.status == 302
    assert urljoin(path, answer.headers["Location"]) == "/v/my%20show/index.m3u8?a=1"


def test_a_folder_titles_files_have_their_own_ranges(cluster):
    segment = (cluster.library / "my show" / "index1.ts").read_bytes()
    answer = cluster.edge.play("my show/index1.ts", "-100")
    assert answer.headers["Content-Range"].endswith(f"/{len(segment)}") and answer.body == segment[-100:]
    assert cluster.edge.play("my show/index.m3u8").headers["Content-Type"] == "application/vnd.apple.mpegurl"


@pytest.mark.parametrize(
    "path",
    [
        "none.mp4",
        "",
        "types",
        "film.mp4/",
        "film.mp4/x",
        "my%20show/none.ts",
        "../cluster.yaml",
        "%2e%2e%2fcluster.yaml",
    ],
)
def test_what_is_not_a_title_is_404(cluster, path):
    answer = cluster.edge.get("/v/" + path)
    assert (answer.status, answer.headers["Access-Control-Allow-Origin"]) == (404, "*")


@pytest.mark.parametrize(
    "text, status",
    [
        ("hello\r\n\r\n", 400),
        ("GET /v/100%.mp4 HTTP/1.1\r\nHost: edge\r\n\r\n", 400),
        ("GET /v/film.mp4%00 HTTP/1.1\r\nHost: edge\r\n\r\n", 400),
        ("GET /v/" + "a" * 20000, 414),
        ("GET / HTTP/1.1\r\nCookie: " + "a" * 100000, 431),
        ("POST / HTTP/1.1\r\nHost: edge\r\nContent-Length: 1000000000\r\n\r\n", 413),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_request_is_refused_without_waiting_for_its_end(cluster, text, status):
    assert converse(cluster.edge, text).startswith(b"HTTP/1.1 %d" % status)


def test_idle_and_stalled_connections_are_closed(make_cluster):
    cluster = make_cluster(http={"idle_timeout": "3s", "stall_timeout": "1s"})
    cluster.add_title("film.mp4", 30_000_000)
    cluster.start()
    with connect(cluster.edge) as idle, cluster.edge.open("film.mp4") as stalled:
        wait_until(lambda: cluster.edge.metric("coldreel_viewers") == 0, "the stalled viewer to be dropped")
        with pytest.raises((ConnectionError, http.client.IncompleteRead)):
            stalled.read()
        assert idle.recv(1) == b""


def test_a_second_edge_on_the_port_fails_clearly(make_cluster):
    cluster = make_cluster(repositories=0)
    cluster.write_config()
    host, port = cluster.edge.settings["http"].split(":")
    with socket.create_server((host, int(port)), reuse_port=True):
        cluster.edge.start(ready=False)
        assert cluster.edge.process.wait(60) == 1
    cluster.edge.process = None
    assert f"{host}:{port}: Address already in use" in cluster.edge.log


def test_2000_random_ranges_over_cold_part_cached_and_warm_titles(make_cluster):
    cluster = make_cluster(edges=[{"loops": 2}], segment="1MiB")
    seeds = random.Random(2000)
    titles = {
        f"{kind}/{number}.mp4": cluster.add_title(f"{kind}/{number}.mp4", seeds.randrange(1, 5_000_000))
        for kind, count in [("cold", 16), ("part", 4), ("warm", 2)]
        for number in range(count)
    }
    cluster.start()
    for title, data in titles.items():
        if not title.startswith("cold"):
            cluster.edge.play(
                title, f"{len(data) // 3}-{len(data) // 2}" if title.startswith("part") else None
            )

    def ask(seed):
        generator = random.Random(seed)
        with closing(http.client.HTTPConnection(cluster.edge.settings["http"], timeout=60)) as connection:
            for _ in range(250):
                title = generator.choice(list(titles))
                size = len(titles[title])
                first = generator.randrange(size)
                if generator.random() < 0.3:  # at the edge of a block
                    first = min(max(first // 2**18 * 2**18 + generator.randint(-1, 1), 0), size - 1)
                length = int(2 ** generator.uniform(0, 20))
                asked, wanted = generator.choices(
                    [
                        (f"{first}-{first + length - 1}", slice(first, first + length)),
                        (f"-{length}", slice(-length, None)),
                        (f"{first}-", slice(first, None)),
                    ],
                    [17, 2, 1],
                )[0]
                connection.request("GET", title_path(title), headers={"Range": f"bytes={asked}"})
                answer = connection.getresponse()
                same = answer.read() == titles[title][wanted]
                assert answer.status == 206 and same, (title, asked)

    with ThreadPoolExecutor(8) as viewers:
        list(viewers.map(ask, range(8)))
    assert cluster.edge.metric("coldreel_http_requests_total", status=206) >= 2000
