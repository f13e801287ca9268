"""Timing for the benchmarks: warm, on one core."""

import subprocess
import sys
import time
from dataclasses import dataclass

from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Measurement:
    """One row of the output: `value` is held to `target`, from below or from above."""

    job: str
    detail: str
    value: float
    target: float
    unit: str = "x"
    at_least: bool = True

    @property
    def met(self):
        return self.value >= self.target if self.at_least else self.value <= self.target


def timed(function, repeats=3, warm=True, clock=time.process_time):
    """The least seconds that `function` took, and its result."""
    with threadpool_limits(1):
        if warm:
            function()
        seconds = []
        for _ in range(repeats):
            start = clock()
            result = function()
            seconds.append(clock() - start)
    return min(seconds), result


def speed_up(job, peer, ours_seconds, peer_seconds, target):
    """Ours beside a peer. Assert that the answers agree before calling this."""
    detail = f"{ours_seconds:.3g} s; {peer} {peer_seconds:.3g} s"
    return Measurement(job, detail, peer_seconds / ours_seconds, target)


def peak_gigabytes(*command):
    """A command's peak memory, and what it printed.

    A process starts with its parent's peak, so a small one stands between it and this one.
    """
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = subprocess.check_output([sys.executable, "-c", script, *command], text=True)
    *printed, peak = output.splitlines()
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9, "\n".join(printed)
