"""Runs `coldreel simulate`."""

import json

from .programs import coldreel


def simulate(*arguments, config=None, folder=None, **flags):
    """Gives the runs, one a policy. `policy` may be a list of names and dicts. `config` is a dict of keys
    for the cluster file, which is written into `folder`. Other keywords are flags."""
    if config is not None:
        edge = {"name": "edge1", "address": "127.0.0.1:7421", "http": "127.0.0.1:8081"}
        path = folder / "simulated.yaml"
        path.write_text(json.dumps({"coordinator": "127.0.0.1:7400", "edges": [edge], **config}))
        flags["config"] = path
    if not isinstance(flags.get("policy", ""), str):
        flags["policy"] = json.dumps(flags["policy"]).removeprefix("[").removesuffix("]")
    words = [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
    return json.loads(coldreel("simulate", "--json", *arguments, *words, timeout=1200).stdout)["runs"]
