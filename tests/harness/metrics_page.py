"""Writes docs/metrics.md from the programs' own definitions: /usr/bin/python3 -m harness.metrics_page"""

import subprocess

from .programs import BIN, ROOT

PAGE = ROOT / "docs" / "metrics.md"
INTRODUCTION = """# Metrics

Every node serves Prometheus text at `/metrics`. Counters start from zero with their node; the coordinator's
totals carry on across restarts. `coldreel-edge --list-metrics`, and the same flag of the other daemons,
prints these rows. [Operating](operating.md) says what to watch.
"""


def compose():
    tables = {}
    for role in "edge", "repository", "coordinator":
        listed = subprocess.run(
            [BIN / f"coldreel-{role}", "--list-metrics"], capture_output=True, text=True, check=True
        )
        lines = listed.stdout.splitlines()
        header, tables[role] = lines[:2], set(lines[2:])
    everywhere = set.intersection(*tables.values())
    sections = {
        "Every node": everywhere,
        "Edges and repositories": (tables["edge"] & tables["repository"]) - everywhere,
    }
    shared = set.union(*sections.values())
    sections.update({role.capitalize(): rows - shared for role, rows in tables.items()})
    return INTRODUCTION + "".join(
        f"\n## {heading}\n\n" + "\n".join(header + sorted(rows)) + "\n" for heading, rows in sections.items()
    )


if __name__ == "__main__":
    PAGE.write_text(compose())
