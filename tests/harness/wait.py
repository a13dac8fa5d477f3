"""Waiting on conditions instead of sleeping."""

import time


def wait_until(condition, what="the condition", timeout=60, interval=0.03):
    """Gives the first true result of condition(). A refused connection counts as false."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            last = condition()
            if last:
                return last
        except (ConnectionError, TimeoutError) as error:
            last = error
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {what}; the last result was {last!r}")
        time.sleep(interval)
