"""Fixtures for the cluster tests."""

import shutil
from contextlib import ExitStack

import pytest

from harness import Cluster, Ports, require
from harness.network import Network, namespaces_work


@pytest.fixture
def _cleanup(request, tmp_path):
    """Closes clusters before their network. A test that passed leaves no files."""
    with ExitStack() as steps:
        yield steps
    if not getattr(request.node, "failed", False):
        shutil.rmtree(tmp_path, ignore_errors=True)


@pytest.fixture
def make_cluster(request, tmp_path, _cleanup):
    """Makes a Cluster, not yet started; the first is in tmp_path itself."""
    clusters = request.node.clusters = []

    def make(**settings):
        folder = tmp_path / f"cluster{len(clusters) + 1}" if clusters else tmp_path
        clusters.append(_cleanup.enter_context(Cluster(folder, **settings)))
        return clusters[-1]

    return make


@pytest.fixture
def network(_cleanup):
    require(namespaces_work(), "root and network namespaces")
    return _cleanup.enter_context(Network())


@pytest.fixture
def ports():
    taken = Ports()
    yield taken
    taken.close()


@pytest.fixture(scope="module")
def browser():
    from harness.browser import open_browser

    driver = open_browser()
    yield driver
    driver.quit()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed:
        item.failed = True
        for cluster in getattr(item, "clusters", []):
            report.sections += [(f"{node.name}'s log", node.log[-3000:]) for node in cluster.nodes[:8]]
