"""A cluster of real daemons, with its file, state and logs in one folder."""

import signal
from contextlib import ExitStack
from pathlib import Path

import yaml

from .media import write_title
from .node import Node
from .ports import Ports
from .programs import coldreel
from .wait import wait_until

DEFAULTS = {"version": 1, "state": "./state", "pacing": "off", "settle": "200ms", "link_timeout": "10s"}


class Cluster:
    """Use it in a `with`, or through the `make_cluster` fixture; either way each node must exit cleanly.

    `edges` and `repositories` are a count, or a list of dicts that add to each node's entry. Edges are
    edge1, edge2, ...; repositories are repo1, ..., each by default with one directory library that is
    `library` (repo1) or `folder`/repoN. Other keywords are top-level keys of the cluster file; None
    leaves a key out. `key=True` makes a key. `place(name)` gives a node's (IP address, command prefix).
    """

    def __init__(self, folder, edges=1, repositories=1, coordinator=None, place=None, **settings):
        self.folder = Path(folder)
        self.library = self.folder / "videos"
        self.library.mkdir(parents=True, exist_ok=True)
        self.config_path = self.folder / "cluster.yaml"
        self.ports = Ports()
        self.settings = {**DEFAULTS, **settings}
        if self.settings.get("key") is True:
            coldreel("keygen", self.folder / "cluster.key")
            self.settings["key"] = "./cluster.key"
        self._place = place or (lambda name: ("127.0.0.1", []))
        self.coordinator = self._node("coordinator", "coordinator", coordinator or {})
        self.repositories, self.edges = [], []
        for entry in [{}] * repositories if isinstance(repositories, int) else repositories:
            self.add_repository(**entry)
        for entry in [{}] * edges if isinstance(edges, int) else edges:
            self.add_edge(**entry)

    def _node(self, role, name, entry):
        host, prefix = self._place(name)
        addresses = {"address": f"{host}:{self.ports.take()}", "http": f"{host}:{self.ports.take()}"}
        node = Node(self, role, name, {**addresses, **entry})
        node.prefix = list(prefix)
        return node

    def add_repository(self, **entry):
        entry = {"name": f"repo{len(self.repositories) + 1}", "disk": "1GB", **entry}
        if "libraries" not in entry:
            path = self.folder / entry["name"] if self.repositories else self.library
            path.mkdir(exist_ok=True)
            entry["libraries"] = [{"name": path.name, "kind": "directory", "path": str(path)}]
        self.repositories.append(self._node("repository", entry["name"], entry))
        return self.repositories[-1]

    def add_edge(self, **entry):
        entry = {"name": f"edge{len(self.edges) + 1}", "disk": "1GB", **entry}
        self.edges.append(self._node("edge", entry["name"], entry))
        return self.edges[-1]

    @property
    def nodes(self):
        return [self.coordinator, *self.repositories, *self.edges]

    @property
    def edge(self):
        return self.edges[0]

    @property
    def repository(self):
        return self.repositories[0]

    def add_title(self, title, size, seed=None):
        """Writes seeded bytes into `library`, and gives them."""
        return write_title(self.library / title, size, title if seed is None else seed)

    def write_config(self):
        document = {key: value for key, value in self.settings.items() if value is not None}
        document.update(
            coordinator=self.coordinator.settings,
            repositories=[node.settings for node in self.repositories],
            edges=[node.settings for node in self.edges],
        )
        self.config_path.write_text(yaml.dump(document, Dumper=_Dumper, sort_keys=False))
        return self.config_path

    def start(self, *nodes):
        """Starts these nodes, or all, and waits until they are ready."""
        self.write_config()
        for node in nodes or self.nodes:
            node.start(ready=False)
        for node in nodes or self.nodes:
            node.wait_for("/readyz")
        return self

    def reload(self, **settings):
        """Rewrites the file with these top-level keys, and waits until each running node has taken it."""
        self.settings.update(settings)
        self.write_config()
        for node in self.nodes:
            if node.process:
                before = node.metric("coldreel_reloads_total", result="done")
                node.signal(signal.SIGHUP)
                wait_until(
                    lambda: node.metric("coldreel_reloads_total", result="done") > before,
                    f"{node.name} to reload",
                )

    def command(self, *arguments, **more):
        """An operator's command against this cluster, such as ("rescan") or ("pin", "a.mp4")."""
        return coldreel(*arguments, "--config", self.config_path, **more)

    def api(self, path):
        return self.coordinator.get("/api/v1" + path).json()

    def metric(self, name, **labels):
        """Summed over the running repositories and edges."""
        return sum(node.metric(name, **labels) for node in self.nodes[1:] if node.process)

    def close(self):
        with ExitStack() as steps:
            steps.callback(self.ports.close)
            for node in self.nodes:
                steps.callback(node.check_log)
                if node.process:
                    steps.callback(node.stop)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True


_Dumper.add_multi_representer(Path, lambda dumper, path: dumper.represent_str(str(path)))
