"""Where the built programs are. COLDREEL_BUILD names another build folder, such as build-asan."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / os.environ.get("COLDREEL_BUILD", "build") / "bin"
SANITIZER_MARKS = ("ERROR: AddressSanitizer", "ERROR: LeakSanitizer", "runtime error:", "Assertion")

os.environ.setdefault("UBSAN_OPTIONS", "print_stacktrace=1")


def coldreel(*arguments, check=True, timeout=120, prefix=(), **more):
    """Runs the operator's command and gives the CompletedProcess, with its output as text."""
    done = subprocess.run(
        [*prefix, BIN / "coldreel", *map(str, arguments)],
        capture_output=True,
        text=True,
        errors="replace",
        timeout=timeout,
        **more,
    )
    assert not any(mark in done.stderr for mark in SANITIZER_MARKS), done.stderr
    assert (
        not check or done.returncode == 0
    ), f"coldreel exited with {done.returncode}: {done.stdout}{done.stderr}"
    return done


def require(available, what):
    """Skips a test that this machine cannot run. In CI that is a failure."""
    if not available:
        import pytest

        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
