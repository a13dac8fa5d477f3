"""8 edges with disk for a tenth of 100 titles each; Zipf 0.78; 1,200 views, of which 400 warm the caches."""

from statistics import mean

from harness.simulator import simulate


def shares(folder, seed, rate="100/h", pacing="off"):
    """For `auto` and `lru`: the shares of the viewed bytes that came from the repository and by relay."""
    runs = simulate(
        config={"pacing": pacing},
        folder=folder,
        policy="auto,lru",
        edges=8,
        disk="10GB",
        titles=100,
        size="1GB",
        length="5min",
        rate=rate,
        requests=1200,
        warm_up="33%",
        seed=seed,
    )
    return [
        [
            run["totals"][key] / run["totals"]["viewer_bytes"]
            for key in ("repository_sent_bytes", "relayed_bytes")
        ]
        for run in runs
    ]


def main(folder):
    worst = 0
    for pacing in ("off", "on"):
        results = [shares(folder, seed, pacing=pacing) for seed in range(1, 21)]
        ratios = [ours[0] / lru[0] for ours, lru in results]
        worst = max(worst, *ratios)
        print(
            f"pacing {pacing}: auto takes {mean(r[0][0] for r in results):.1%} from the repository and"
            f" {mean(r[0][1] for r in results):.1%} by relay; lru takes {mean(r[1][0] for r in results):.1%};"
            f" the ratio is {mean(ratios):.3f}, and {max(ratios):.3f} at worst over 20 seeds (at most 0.25)"
        )
    return worst <= 0.25
