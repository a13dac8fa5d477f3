"""The simulator against each formula, for one title of 90 minutes at three loads."""

from harness.simulator import simulate

LOADS = ("2/h", "10/h", "60/h")
CACHING = ("streams", "buffer_s")
BATCHING = ("streams", "batch_size", "delay_s")


def batching(scheme, **more):
    return {"name": "batching", "scheme": scheme, "window": "6min", **more}


# A policy, the figures that its formulas give exactly, and flags.
EXACT = [
    ({"name": "stream-through"}, ("streams",), {}),
    ({"name": "lifetime"}, CACHING, {}),
    ({"name": "lifetime", "trim": True}, CACHING, {}),
    ({"name": "lifetime", "trim": True, "window": "2h"}, CACHING, {}),
    ({"name": "regenerative"}, CACHING, {}),
    ({"name": "regenerative", "trim": True}, CACHING, {}),
    ({"name": "precaching"}, CACHING, {}),
    ({"name": "precaching", "periodic": True}, CACHING, {}),
    ({"name": "precaching"}, CACHING, {"edge_shares": "5,2,1,1"}),
    ({"name": "latching"}, ("streams",), {}),
    ({"name": "latching", "periodic": True}, ("streams",), {}),
    ({"name": "chaining", "window": "2min"}, (*CACHING, "relays"), {}),
    (batching("fixed"), BATCHING, {}),
    (batching("fixed-gated"), BATCHING, {}),
    (batching("auto-gated"), BATCHING, {}),
    (batching("batch-size", size=5), BATCHING, {}),
    (batching("adaptive", size=5, max_window="20min"), BATCHING, {}),
    (batching("auto-gated"), (*BATCHING, "reneging"), {"patience": "10min"}),
    (batching("auto-gated"), (*BATCHING, "reneging"), {"patience": "10min", "reneging": "linear"}),
    (batching("batch-size", size=3), BATCHING, {"patience": "45min"}),
]
APPROXIMATE = [
    ({"name": "latching"}, ("buffer_s",), {}),
    ({"name": "latching", "periodic": True}, ("buffer_s",), {}),
]


def gaps(row, load, requests):
    """The run's name, and for each figure its distance from the model's value, as a share."""
    policy, figures, flags = row
    (run,) = simulate(policy=policy, rate=load, requests=requests, titles=1, edges=4, disk="1TB", **flags)
    name = ", ".join([run["policy"], *map(str, flags.values())])
    return name, {figure: run[figure]["mean"] / run[figure]["model"] - 1 for figure in figures}


def main(_folder):
    worst = 0
    for row in EXACT + APPROXIMATE:
        for load in LOADS:
            name, found = gaps(row, load, 300_000)
            worst = max(worst, *map(abs, found.values())) if row in EXACT else worst
            print(f"{name:56} {load:5}", *(f"{key} {gap:+.2%}" for key, gap in found.items()), flush=True)
    print(f"the widest gap to an exact formula: {worst:.2%} (at most 3%)")
    return worst <= 0.03
