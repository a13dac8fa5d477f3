"""What cluster tests and benchmarks share: real daemons on loopback or in namespaces, media, and waits."""

from .cluster import Cluster
from .media import decoded_frames, make_video, seeded_bytes, write_title
from .node import Node
from .ports import Ports
from .programs import BIN, ROOT, coldreel, require
from .wait import wait_until
from .web import Response, request, title_path

__all__ = [
    "BIN",
    "ROOT",
    "Cluster",
    "Node",
    "Ports",
    "Response",
    "coldreel",
    "decoded_frames",
    "make_video",
    "request",
    "require",
    "seeded_bytes",
    "title_path",
    "wait_until",
    "write_title",
]
