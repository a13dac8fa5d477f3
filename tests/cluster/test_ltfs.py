"""LTFS libraries, with stand-in commands and real extended attributes."""

import os

import pytest

from harness import require, wait_until, write_title
from harness.changer import Changer
from harness.tape import read_bytes, wait_for_heads

SIZE = 2_000_000


@pytest.fixture
def changer(tmp_path):
    """Two cartridges of two titles each. `titles` has their bytes."""
    try:
        os.setxattr(tmp_path, "user.probe", b"1")
    except OSError:
        require(False, "extended attributes in the temporary folder")
    changer = Changer(tmp_path / "changer").create()
    changer.titles = {}
    for slot, label in enumerate(("AAA001L9", "BBB002L9"), 1):
        fill(changer, slot, label)
    return changer


def fill(changer, slot, label):
    cartridge = changer.insert(slot, label)
    for name, start_block in ((f"{label[0]}1.mp4", 900), (f"{label[0]}2.mp4", 20)):
        changer.titles[name] = write_title(cartridge / name, SIZE)
        changer.place(cartridge / name, start_block)


def start(make_cluster, changer, **library):
    libraries = [changer.library(**library)]
    return make_cluster(
        repositories=[{"libraries": libraries}], default_bitrate="100kB/s", edge_heads=0
    ).start()


def test_cartridges_are_scanned_once_and_stay_in_the_catalogue(make_cluster, changer):
    c = start(make_cluster, changer)
    wait_for_heads(c, 4)
    assert changer.mounted() == ["AAA001L9", "BBB002L9"]
    c.command("rescan")
    c.repository.kill()
    c.repository.start()
    c.command("rescan")
    assert len(changer.mounted()) == 2

    for name in ("B1.mp4", "A1.mp4", "A2.mp4"):
        wait_until(lambda: c.edge.play(name).body == changer.titles[name])
    assert changer.mounted()[2:] == ["AAA001L9"]

    fill(changer, 5, "CCC003L9")
    c.command("rescan")
    assert changer.mounted()[3:] == ["CCC003L9"]
    assert c.edge.play("C2.mp4").body == changer.titles["C2.mp4"]

    (changer.folder / "slots/2").unlink()
    c.command("rescan")
    absent = c.edge.play("B2.mp4", "1500000-")
    assert absent.status == 502 and "BBB002L9 is not in any slot" in absent.text
    assert c.repository.metric("coldreel_drives", state="failed") == 0


def test_a_cartridge_that_has_left_can_be_forgotten_until_it_returns(make_cluster, changer):
    c = start(make_cluster, changer, absent="forget", heads=False)

    def listed_after_rescan(names):
        c.command("rescan")
        wait_until(lambda: [title["id"] for title in c.api("/titles")["titles"]] == names, names)

    assert c.edge.play("A1.mp4").body == changer.titles["A1.mp4"]  # so the other is back in its slot
    (changer.folder / "slots/2").unlink()
    listed_after_rescan(["A1.mp4", "A2.mp4"])
    assert c.edge.play("B1.mp4").status == 404

    (changer.folder / "slots/2").write_text("BBB002L9")
    listed_after_rescan(sorted(changer.titles))
    assert c.edge.play("B1.mp4").body == changer.titles["B1.mp4"]


def test_a_cartridge_is_read_in_the_order_of_its_start_blocks(make_cluster, changer):
    c = start(make_cluster, changer, heads=False)
    cartridge = changer.folder / "shelf/AAA001L9"
    c.command("prefetch", "--all", "--repository", "all")
    assert read_bytes(c) == 4 * SIZE
    assert changer.mounted()[2:] == ["AAA001L9"] and not cartridge.exists()
    written = sorted(c.repository.segments(), key=lambda path: path.stat().st_mtime_ns)
    names = {data[:64]: name for name, data in changer.titles.items()}
    assert [names[path.read_bytes()[:64]] for path in written] == ["B2.mp4", "B1.mp4", "A2.mp4", "A1.mp4"]


@pytest.mark.parametrize("fault", ["broken", "hang"])
def test_a_failed_drive_leaves_service_and_the_other_takes_over(make_cluster, changer, fault):
    (changer.folder / f"{fault}-0").touch()
    c = start(make_cluster, changer, drives=2, heads=False, commands={"time_limit": "5s"})
    for name, data in changer.titles.items():
        assert c.edge.play(name).body == data
    wait_until(lambda: c.repository.metric("coldreel_drives", state="failed") == 1)
    assert "drive 0 is out of service" in c.repository.log
    assert fault == "hang" or "hardware error" in c.repository.log
