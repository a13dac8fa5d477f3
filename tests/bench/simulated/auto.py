"""`auto` against the cheapest named policy that adds no delay, on the same disks and the same requests."""

from itertools import product

from harness.simulator import simulate

DEMANDS = {
    "skewed": {"popularity": "zipf:1"},
    "flat": {"popularity": "uniform"},
    "shifting": {"popularity": "zipf:1", "shift": "12h"},
}
# 200 titles of 5.4 GB, at 8 edges.
DISKS = {"small": "27GB", "middling": "160GB", "large": "1200GB"}
NETWORKS = {
    "one group": {"groups": 1, "multicast": "off"},
    "no relays": {"groups": 8, "multicast": "off"},
    "multicast": {"groups": 8, "multicast": "on"},
    "both": {"groups": 1, "multicast": "on"},
}
# The second is the report's gamma, 0.002 a minute.
PRICES = {"owned": {}, "rented": {"storage_gb_month": 4.32}}
WINDOWS = ("2min", "5min", "15min", "40min", "2h", "8h", "30h", "1000h")


def named_policies(windows):
    variants = [
        {"name": "lifetime", "trim": True},
        {"name": "regenerative"},
        {"name": "regenerative", "trim": True},
        {"name": "precaching"},
        {"name": "latching"},
        {"name": "latching", "channels": 8},
        {"name": "chaining"},
    ]
    return ["lru", "stream-through", *({**v, "window": window} for v in variants for window in windows)]


def compare(folder, demand, disk, network, prices, windows=WINDOWS, duration="6d"):
    """Gives the cost of `auto` over that of the best named policy, and that policy's name."""
    ours, *named = simulate(
        config={"prices": PRICES[prices]},
        folder=folder,
        policy=[{"name": "auto", "rented": prices == "rented"}, *named_policies(windows)],
        edges=8,
        disk=DISKS[disk],
        titles=200,
        rate="100/h",
        duration=duration,
        warm_up="33%",
        **DEMANDS[demand],
        **NETWORKS[network],
    )
    assert ours["delay_s"]["mean"] == 0
    best = min(named, key=lambda run: run["cost_per_day"]["mean"])
    return ours["cost_per_day"]["mean"] / best["cost_per_day"]["mean"], best["policy"]


def main(folder):
    worst = 0
    for case in product(PRICES, NETWORKS, DISKS, DEMANDS):
        ratio, best = compare(folder, *reversed(case))
        worst = max(worst, ratio)
        print(f"{', '.join(case):42} {ratio:6.3f} of {best}", flush=True)
    print(f"at worst {worst:.3f} (at most 1.05)")
    return worst <= 1.05
