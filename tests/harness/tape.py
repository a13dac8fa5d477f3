"""Clusters with an emulated tape library."""

from .wait import wait_until


def tape_cluster(make, library=None, repository=None, **settings):
    """`make` is Cluster or the make_cluster fixture. The cluster's `library` folder is the tape's."""
    tape = {"name": "tape", "kind": "emulated", "path": "./videos", **(library or {})}
    return make(repositories=[{"libraries": [tape], **(repository or {})}], **settings)


def wait_for_heads(cluster, count, timeout=60):
    wait_until(
        lambda: cluster.repository.metric("coldreel_heads", state="collected") == count,
        f"{count} heads",
        timeout,
    )


def mounts(cluster):
    return cluster.repository.metric("coldreel_mounts_total")


def read_bytes(cluster, **labels):
    return cluster.repository.metric("coldreel_library_read_bytes_total", **labels)


def section_bytes(cluster, section):
    return cluster.repository.metric("coldreel_disk_section_bytes", section=section)
