"""Stands in for mtx and ltfs: `changer.py FOLDER VERB ...`, and a class that sets FOLDER up.

A cartridge is a folder with LTFS's extended attributes, and mounting renames it to the mount point.
Each verb but `status` is logged. A file named broken-N makes drive N fail to mount; hang-N, never answer.
"""

import fcntl
import os
import sys
import time
import uuid
from pathlib import Path

DRIVES = 2


class Changer:
    def __init__(self, folder):
        self.folder = Path(folder)

    def create(self):
        for name in ("slots", "drives", "shelf", *(f"mount{drive}" for drive in range(DRIVES))):
            (self.folder / name).mkdir(parents=True)
        (self.folder / "log").touch()
        return self

    def insert(self, slot, label):
        """Gives the new cartridge's folder."""
        cartridge = self.folder / "shelf" / label
        cartridge.mkdir()
        os.setxattr(cartridge, "user.ltfs.volumeUUID", str(uuid.uuid5(uuid.NAMESPACE_OID, label)).encode())
        (self.folder / "slots" / str(slot)).write_text(label)
        return cartridge

    @staticmethod
    def place(path, start_block):
        os.setxattr(path, "user.ltfs.partition", b"b")
        os.setxattr(path, "user.ltfs.startblock", str(start_block).encode())

    def library(self, drives=1, **more):
        """Its entry in the cluster file."""
        run = [sys.executable, "-IS", __file__, str(self.folder)]
        commands = {
            "inventory": [*run, "status"],
            "load": [*run, "load", "{slot}", "{drive}"],
            "mount": [*run, "mount", "{drive}", "{mount_point}"],
            "unmount": [*run, "unmount", "{drive}", "{mount_point}"],
            "unload": [*run, "unload", "{slot}", "{drive}"],
            **more.pop("commands", {}),
        }
        mount_points = [str(self.folder / f"mount{drive}") for drive in range(drives)]
        tape = {"name": "tape", "kind": "ltfs", "preset": "none", "exchange": "1s"}
        return {**tape, "mount_points": mount_points, "commands": commands, **more}

    def mounted(self):
        """The labels of the cartridges mounted so far, in order."""
        lines = [line.split() for line in (self.folder / "log").read_text().splitlines()]
        return [words[1] for words in lines if words[0] == "mount"]

    def _held(self, drive):
        path = self.folder / "drives" / str(drive)
        return path.read_text().split() if path.exists() else None

    def status(self):
        print(f"  Storage Changer /dev/sg3:{DRIVES} Drives, 8 Slots ( 0 Import/Export )")
        for drive in range(DRIVES):
            held = self._held(drive)
            state = f"Full (Storage Element {held[0]} Loaded):VolumeTag = {held[1]}  " if held else "Empty"
            print(f"Data Transfer Element {drive}:{state}")
        for slot in range(1, 9):
            path = self.folder / "slots" / str(slot)
            state = f"Full :VolumeTag={path.read_text()}  " if path.exists() else "Empty"
            print(f"      Storage Element {slot}:{state}")

    def load(self, slot, drive):
        assert not self._held(drive), "the drive is full"
        source = self.folder / "slots" / slot
        label = source.read_text()
        source.write_text(f"{slot} {label}")
        source.rename(self.folder / "drives" / drive)
        return label

    def mount(self, drive, mount_point):
        if (self.folder / f"hang-{drive}").exists():
            time.sleep(600)
        if (self.folder / f"broken-{drive}").exists():
            sys.exit("the drive reports a hardware error")
        label = self._held(drive)[1]
        (self.folder / "shelf" / label).rename(mount_point)
        return label

    def unmount(self, drive, mount_point):
        label = self._held(drive)[1]
        Path(mount_point).rename(self.folder / "shelf" / label)
        Path(mount_point).mkdir()
        return label

    def unload(self, slot, drive):
        label = self._held(drive)[1]
        assert (self.folder / "shelf" / label).exists(), "the cartridge is still mounted"
        (self.folder / "slots" / slot).write_text(label)
        (self.folder / "drives" / drive).unlink()
        return label


def main(folder, verb, *arguments):
    """A changer takes one command at a time."""
    with open(Path(folder) / "log", "a") as log:
        if verb in ("status", "load", "unload"):
            fcntl.flock(log, fcntl.LOCK_EX)
        label = getattr(Changer(folder), verb)(*arguments)
        if label:
            print(verb, label, file=log)


if __name__ == "__main__":
    main(*sys.argv[1:])
