"""Processor time for a million requests, and for a day of 1,000 edges and 100,000 titles."""

import resource

from harness.simulator import simulate

MILLION = {"requests": 1_000_000, "rate": "4000/h", "edges": 20, "titles": 500, "disk": "500GB"}
DAY = {"duration": "24h", "rate": "42000/h", "edges": 1000, "groups": 50, "titles": 100_000, "disk": "1TB"}


def main(_folder):
    runs = [("a million", MILLION, policy) for policy in ("lru", "latching", "chaining", "batching", "auto")]
    for name, flags, policy in [*runs, ("a day", DAY, "auto")]:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        (run,) = simulate(policy=policy, warm_up="0%", **flags)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        spent_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        print(
            f"{name}, {policy}: {run['totals']['requests']} requests in {spent_s:.1f} s;"
            f" at most {after.ru_maxrss / 1000:.0f} MB so far",
            flush=True,
        )
    return True
