"""Titles for tests: seeded bytes, and tiny real videos."""

import os
import random
import subprocess
import time
from pathlib import Path

H264 = ["-c:v", "libx264", "-preset", "ultrafast", "-g", "10", "-pix_fmt", "yuv420p", "-c:a", "aac"]
VP8 = ["-c:v", "libvpx", "-deadline", "realtime", "-cpu-used", "8", "-g", "10", "-c:a", "libopus"]


def seeded_bytes(size, seed):
    generator = random.Random(str(seed))
    return b"".join(generator.randbytes(min(1 << 24, size - at)) for at in range(0, size, 1 << 24))


def backdate(path):
    """Makes a file look as if it had been at rest for an hour."""
    then = time.time() - 3600
    os.utime(path, (then, then))


def write_title(path, size, seed=None):
    """Puts seeded bytes in place at once, and gives them. ffprobe cannot read them, so the title plays
    at the cluster's default_bitrate: set that to choose its length."""
    path = Path(path)
    data = seeded_bytes(size, path.name if seed is None else seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(".draft")
    draft.write_bytes(data)
    backdate(draft)
    draft.replace(path)
    return data


def make_video(path, seconds=4, bitrate=None, extra=()):
    """Encodes a test pattern with a tone; the suffix picks the container (.m3u8 and .mpd too).
    `bitrate`, in bits a second, pads H.264 to a constant rate. `extra` are ffmpeg output options."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    options = list(VP8 if path.suffix == ".webm" else H264)
    if bitrate:
        options += [
            "-b:v",
            str(bitrate),
            "-minrate",
            str(bitrate),
            "-maxrate",
            str(bitrate),
            "-bufsize",
            str(bitrate // 2),
            "-x264-params",
            "filler=1",
        ]
    options += {".m3u8": ["-hls_time", "1", "-hls_playlist_type", "vod"], ".mpd": ["-seg_duration", "1"]}.get(
        path.suffix, []
    )
    subprocess.run(
        [
            "ffmpeg",
            "-v",
            "error",
            "-nostdin",
            "-y",
            "-f",
            "lavfi",
            "-i",
            "testsrc=size=160x90:rate=10",
            "-f",
            "lavfi",
            "-i",
            "sine=sample_rate=16000",
            "-t",
            str(seconds),
            "-threads",
            "1",
            *options,
            *extra,
            path,
        ],
        check=True,
    )
    for made in path.parent.iterdir() if path.suffix in (".m3u8", ".mpd") else [path]:
        backdate(made)
    return path


def decoded_frames(source, *input_options):
    """One line for each frame that ffmpeg decodes from a path or URL, with its MD5."""
    done = subprocess.run(
        [
            "ffmpeg",
            "-v",
            "error",
            "-nostdin",
            "-xerror",
            *input_options,
            "-i",
            str(source),
            "-f",
            "framemd5",
            "-",
        ],
        capture_output=True,
        text=True,
        timeout=120,
        env={name: value for name, value in os.environ.items() if "proxy" not in name.lower()},
    )
    frames = [line for line in done.stdout.splitlines() if not line.startswith("#")]
    assert done.returncode == 0 and frames, done.stderr
    return frames
