"""Hosts in network namespaces, on a bridge that leads nowhere else.

The bridge has a namespace of its own, which the calling thread enters for the life of the Network.
The threads and processes that it starts meanwhile are there too, so they reach the hosts and
nothing else, and the machine's own network is never changed.
"""

import ctypes
import itertools
import json
import os
import shutil
import subprocess

CLONE_NEWNET = 0x40000000
_serial = itertools.count()


def namespaces_work():
    return (
        os.geteuid() == 0
        and all(map(shutil.which, ("ip", "nft", "unshare")))
        and subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0
    )


def enter_namespace(descriptor):
    if ctypes.CDLL(None, use_errno=True).setns(descriptor, CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


def _ip(*arguments):
    return subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True).stdout


class Host:
    """Its interface is eth0; `prefix` runs a command on it."""

    def __init__(self, namespace, address):
        self.namespace, self.address = namespace, address
        self.prefix = ["nsenter", f"--net=/run/netns/{namespace}"]

    def sent_bytes(self):
        """By the kernel's count."""
        return json.loads(_ip("-n", self.namespace, "-s", "-j", "link", "show", "eth0"))[0]["stats64"]["tx"][
            "bytes"
        ]

    def drop(self, *matches):
        """Drops the incoming packets that fit any of these nftables matches, in place of earlier ones.
        For example "ip daddr 224.0.0.0/4", "ip saddr 10.77.0.3" or "numgen random mod 100 < 2"."""
        rules = "".join(f"{match} drop\n" for match in matches)
        chain = f"chain input {{\ntype filter hook input priority 0\n{rules}}}"
        script = f"flush ruleset\ntable ip faults {{\n{chain}\n}}\n"
        subprocess.run([*self.prefix, "nft", "-f", "-"], input=script, text=True, check=True)


class Network:
    """Use it in a `with`, around the Cluster: Cluster(folder, key=True, place=network.place)."""

    address = "10.77.0.1"  # the test's own

    def __init__(self):
        self._name = f"coldreel-{os.getpid()}-{next(_serial)}"
        self._namespaces = []
        self.hosts = {}
        self._home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)

    def _add_namespace(self, name):
        _ip("netns", "add", name)
        self._namespaces.append(name)
        _ip("-n", name, "link", "set", "lo", "up")

    def __enter__(self):
        self._add_namespace(self._name)
        _ip("-n", self._name, "link", "add", "bridge0", "type", "bridge", "mcast_snooping", "0")
        _ip("-n", self._name, "address", "add", f"{self.address}/24", "dev", "bridge0")
        _ip("-n", self._name, "link", "set", "bridge0", "up")
        with open(f"/run/netns/{self._name}") as namespace:
            enter_namespace(namespace.fileno())
        return self

    def host(self, name):
        if name not in self.hosts:
            number = len(self.hosts) + 2
            host = self.hosts[name] = Host(f"{self._name}-{name}", f"10.77.0.{number}")
            self._add_namespace(host.namespace)
            _ip(
                "-n",
                self._name,
                "link",
                "add",
                f"port{number}",
                "type",
                "veth",
                "peer",
                "name",
                "eth0",
                "netns",
                host.namespace,
            )
            _ip("-n", self._name, "link", "set", f"port{number}", "master", "bridge0", "up")
            _ip("-n", host.namespace, "address", "add", f"{host.address}/24", "dev", "eth0")
            _ip("-n", host.namespace, "link", "set", "eth0", "up")
            _ip("-n", host.namespace, "route", "add", "224.0.0.0/4", "dev", "eth0")
        return self.hosts[name]

    def place(self, name):
        return self.host(name).address, self.host(name).prefix

    def __exit__(self, *_):
        enter_namespace(self._home)
        os.close(self._home)
        for name in self._namespaces:
            _ip("netns", "delete", name)
