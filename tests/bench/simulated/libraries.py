"""Emulated tape: the least blocking, fixed against adaptive duration, and BRP against DRP."""

from harness.simulator import simulate

# Won and Srivastava: 100 titles, 3 drives, room for 8, a request a minute, and 7.14 minutes to load a title.
DISK_RATES_PER_MIN = (0.02, 0.04, 0.06, 0.09, 0.12, 0.2, 0.4, 1)


def repository(disk, **library):
    tape = {"name": "tape", "kind": "emulated", "path": "tape", **library}
    addresses = {"address": "127.0.0.1:7410", "http": "127.0.0.1:7411"}
    vault = {"name": "vault", **addresses, "disk": disk, "sections": {"hot": "0%"}, "libraries": [tape]}
    return {"repositories": [vault], "policy": "stream-through"}


def blocking(folder, titles_per_min, requests=20_000, retention="use-and-free", **more):
    """A viewer reads a title from the disk in 1 / titles_per_min minutes."""
    loss = {"heads": False, "staging": "complete", "reservation": "brp", "max_wait": "0s"}
    config = repository(
        "82MB", drives=3, rate="100GB/s", locate="7.14min", retention=retention, **loss, **more
    )
    (run,) = simulate(
        config={**config, "segment": "256KiB"},
        folder=folder,
        rate="1/min",
        requests=requests,
        titles=100,
        popularity="zipf:0.729",
        size="9.5MiB",
        length=f"{1 / titles_per_min}min",
    )
    return run["blocking"]


def wait_s(folder, reservation, rate, requests=3000):
    """Trail deletion, with drives 4 times as fast as viewers and a stage of about 3 titles."""
    tape = {"drives": 4, "rate": "4MB/s", "exchange": "10s", "retention": "use-and-free", "max_wait": "24h"}
    config = repository("4GB", staging="trail", reservation=reservation, **tape)
    (run,) = simulate(config=config, folder=folder, rate=rate, requests=requests, titles=50, length="20min")
    return run["delay_s"]


def show(figure):
    return f"{figure['mean']:.3f} +-{figure['error']:.3f}"


def main(folder):
    curve = {rate: blocking(folder, rate) for rate in DISK_RATES_PER_MIN}
    for rate, figure in curve.items():
        print(
            f"use-and-free, {rate} titles/min: blocked {show(figure)}; the model says {figure['model']:.3f}"
        )
    least = min(curve, key=lambda rate: curve[rate]["mean"])
    for rate in (0.2, 1):
        for retention in ("fixed", "adaptive"):
            durations = {
                f"{times / rate:g}min": blocking(
                    folder, rate, retention=retention, duration=f"{times / rate}min"
                )
                for times in (1, 2, 4, 8, 16)
            }
            print(f"{retention}, {rate} titles/min:", *(f"{k} {v['mean']:.3f}" for k, v in durations.items()))
    waits = {rate: [wait_s(folder, how, rate) for how in ("brp", "drp")] for rate in ("4/h", "8/h", "12/h")}
    for rate, (basic, dynamic) in waits.items():
        print(f"{rate}: a wait of {show(basic)} s under BRP and {show(dynamic)} s under DRP")
    print(f"blocking is least at {least} titles/min (the paper's is near 0.09)")
    return 0.06 <= least <= 0.12 and all(drp["mean"] <= brp["mean"] for brp, drp in waits.values())
