"""Each kind of fault once. tests/bench/faults.py is the long run."""
from harness.faults import Storm


def test_viewers_get_the_right_bytes_through_every_kind_of_fault(tmp_path, network):
    with Storm(tmp_path, network, seed=1) as storm:
        storm.run(faults=12, duration_s=0, longest_s=3, progress=print)
    assert len(storm.done) == 12
    assert storm.audience.counts["whole"] > 30
