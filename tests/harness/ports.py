"""Loopback ports that no other test has, even in another checkout."""

import random
import socket

BLOCK = 250
FIRST, END = 10000, 32000  # below the range from which the kernel gives ports to clients


def _is_free(port):
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True


class Ports:
    """Holds blocks of ports until it is closed. An abstract socket is each block's lock."""

    def __init__(self):
        self._locks = []
        self._next = self._end = 0

    def take(self, count=1):
        """The first of `count` consecutive free ports."""
        while True:
            if self._next + count > self._end:
                self._lock_block()
            first, self._next = self._next, self._next + count
            if all(_is_free(port) for port in range(first, first + count)):
                return first

    def _lock_block(self):
        starts = range(FIRST, END, BLOCK)
        for start in random.SystemRandom().sample(starts, len(starts)):
            lock = socket.socket(socket.AF_UNIX)
            try:
                lock.bind(f"\0coldreel-test-ports-{start}")
            except OSError:
                lock.close()
                continue
            self._locks.append(lock)
            self._next, self._end = start, start + BLOCK
            return
        raise RuntimeError("every block of test ports is taken")

    def close(self):
        while self._locks:
            self._locks.pop().close()
        self._next = self._end = 0
