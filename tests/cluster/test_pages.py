"""An edge's catalogue and player, in Chromium."""

import html
import re
import shutil
from urllib.parse import quote, urlsplit

import pytest
from selenium.webdriver.common.by import By

from harness import Cluster, make_video, wait_until
from harness.media import backdate
from harness.tape import tape_cluster

pytestmark = pytest.mark.unsanitized

MARKUP = '<img src=x onerror=alert(1)> {{root}} & "more".mp4'
FILM = "films/Café 100% #1.mp4"
FRAGMENTS = ["-hls_segment_type", "fmp4"]
VIDEOS = {
    FILM: [],
    "clip.webm": [],
    "hls/index.m3u8": FRAGMENTS,
    "ladder/media.m3u8": [*FRAGMENTS, "-master_pl_name", "master.m3u8", "-hls_flags", "single_file"],
    "dash/manifest.mpd": [],
    "dash list/manifest.mpd": ["-single_file", "1"],
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    with Cluster(folder, pacing={"buffer": "5s", "speed": 1.25}) as cluster:
        for name, options in VIDEOS.items():
            make_video(cluster.library / name, 60 if name in (FILM, "hls/index.m3u8") else 12, extra=options)
        subtitles = cluster.library / FILM.replace(".mp4", ".de.srt")
        subtitles.write_bytes("1\r\n00:00:00,000 --> 00:01:00,000\r\nGrüße\r\n".encode("cp1252"))
        backdate(subtitles)
        cluster.add_title(MARKUP, 1000)
        for number in range(120):
            cluster.add_title(f"reels/reel {number:03}.srt", 10)
        cluster.start()
        wait_until(lambda: "128 titles" in cluster.edge.get("/").text, "the catalogue")
        yield cluster
    shutil.rmtree(folder)


def names(browser):
    return browser.execute_script("return [...document.querySelectorAll('.name')].map(a => a.textContent)")


def video(browser, expression):
    return browser.execute_script(f"const video = document.querySelector('video'); return {expression}")


def notice(browser):
    return browser.find_element(By.ID, "notice").text


def play_from(browser, time_s):
    """Paused first, since on a slow machine the video may have ended by now."""
    video(browser, f"video.pause(), video.currentTime = {time_s}")
    wait_until(lambda: video(browser, "!video.seeking"), "the seek")
    video(browser, "video.play(), null")


def play_and_seek(browser):
    wait_until(lambda: video(browser, "video.currentTime > 0.3 && video.videoWidth == 160"), "playing")
    length_s, shown = video(browser, "video.duration"), "video.getVideoPlaybackQuality().totalVideoFrames"
    for time_s in (0.8 * length_s, 0.55 * length_s):
        frames = video(browser, shown)
        play_from(browser, time_s)
        moved_on = f"video.currentTime > {time_s} + 0.3 && {shown} > {frames}"
        wait_until(lambda: video(browser, moved_on), "playing after a seek")
    play_from(browser, length_s - 0.5)
    wait_until(lambda: video(browser, "video.ended"), "the end")
    assert notice(browser) == ""


def test_search_then_play_with_subtitles(cluster, browser):
    browser.get(cluster.edge.url)
    assert len(names(browser)) == 100 and MARKUP in names(browser)
    browser.find_element(By.NAME, "q").send_keys("CAFE 100% mp4")
    wait_until(lambda: names(browser) == ["Café 100% #1.mp4"], "the search")
    browser.find_element(By.CLASS_NAME, "name").click()
    wait_until(lambda: browser.title.startswith("Café"), "the player")
    play_and_seek(browser)
    assert video(browser, "[...video.textTracks].map(track => (track.mode = 'showing', track.label))") == [
        "de"
    ]
    assert wait_until(lambda: video(browser, "video.textTracks[0].cues?.[0]?.text"), "a cue") == "Grüße"
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


@pytest.mark.parametrize("title", ["clip.webm", "hls", "ladder", "dash", "dash list"])
def test_the_player_plays_and_seeks(cluster, browser, title):
    browser.get(f"{cluster.edge.url}/watch/{quote(title)}")
    play_and_seek(browser)
    assert video(browser, "video.src.startsWith('blob:')") == ("." not in title)


def test_a_faster_playing_speed_is_passed_to_the_edge(cluster, browser):
    browser.get(f"{cluster.edge.url}/watch/{quote(FILM)}#t=20")
    wait_until(lambda: video(browser, "video.currentTime > 20"), "playing")
    video(browser, "video.playbackRate = 2")
    wait_until(
        lambda: video(browser, "video.src.endsWith('?rate=2') && video.currentTime > 21"), "playing on"
    )
    assert video(browser, "video.playbackRate == 2 && video.played.start(0) > 19")


def test_what_the_browser_cannot_play_is_offered_elsewhere(cluster, browser):
    browser.get(f"{cluster.edge.url}/watch/{quote(MARKUP)}")
    wait_until(lambda: "cannot play" in notice(browser), "the notice")
    assert browser.find_element(By.TAG_NAME, "h1").text == MARKUP
    address = browser.find_element(By.ID, "address").get_attribute("value")
    assert len(cluster.edge.get(urlsplit(address).path).body) == 1000


def test_pages_folders_and_searches_need_no_script(cluster):
    def listed(query):
        return [
            html.unescape(name)
            for name in re.findall(r'class="name"[^>]*>([^<]*)', cluster.edge.get(query).text)
        ]

    assert listed("/?in=reels&page=2") == [f"reel {number}.srt" for number in range(100, 120)]
    assert listed("/?q=onerror+%22more%22") == [MARKUP]
    assert listed("/?page=99") == listed("/?q=%25%25") == [] and len(listed("/?page=-1")) == 100
    assert "<b>" not in cluster.edge.get("/?q=%22%3E%3Cb%3E&in=%3Cb%3E").text
    assert cluster.edge.get("/watch/none.mp4").status == cluster.edge.get("/assets/page.html").status == 404


def test_the_player_tries_again_when_the_repository_is_back(make_cluster, browser):
    cluster = make_cluster(link_timeout="1s")
    make_video(cluster.library / "a.mp4", 10)
    cluster.start()
    assert cluster.edge.get("/v/a.mp4", method="HEAD").status == 200
    cluster.repository.stop()
    refused = cluster.edge.play("a.mp4")
    assert refused.status == 503 and int(refused.headers["Retry-After"]) > 0
    browser.get(f"{cluster.edge.url}/watch/a.mp4")
    wait_until(lambda: "Trying again" in notice(browser), "the notice")
    cluster.repository.start()
    wait_until(lambda: video(browser, "video.currentTime > 0.3"), "playing")


def test_a_signed_link_opens_its_player_and_nothing_else(make_cluster, browser):
    cluster = make_cluster(key=True, access={"viewers": "signed"})
    make_video(cluster.library / "shows/dash/manifest.mpd", 10)
    cluster.add_title("shows/dash.secret.srt", 10)
    cluster.start()
    link = urlsplit(cluster.command("sign", "shows/dash").stdout.split()[0]).path
    signature = link.split("/v/")[0]
    assert cluster.edge.get(link).status == 302
    browser.get(f"{cluster.edge.url}{signature}/watch/shows/dash")
    play_and_seek(browser)
    assert "secret" not in browser.page_source
    assert [cluster.edge.get(path).status for path in ("/", signature + "/")] == [401, 401]
    for route in ("/v/", "/watch/", "/api/v1/wait/"):
        assert cluster.edge.get(route + "shows/dash").status == 403
        assert cluster.edge.get(signature + route + "shows/dash.secret.srt").status == 403


def test_the_player_tells_of_the_wait_for_a_tape(make_cluster, browser):
    cluster = tape_cluster(
        make_cluster,
        {"drives": 1, "rate": "10MB/s", "exchange": "10min", "heads": "off"},
        goals={"startup_delay": "1h"},
    )
    cluster.add_title("a.mp4", 1_000_000)
    cluster.start()
    assert cluster.edge.get("/api/v1/wait/a.mp4").json() == {
        "waiting": False,
        "ready_in_s": None,
        "reason": "",
    }
    browser.get(f"{cluster.edge.url}/watch/a.mp4")
    wait_until(lambda: re.match(r"Starts in about (9|10) min, at .*\n\w", notice(browser)), "the notice")
    browser.get("about:blank")
    wait_until(lambda: cluster.edge.metric("coldreel_viewers") == 0, "the viewer to be missed")
