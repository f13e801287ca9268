"""Timing for the benchmarks: warm, on one core."""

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
