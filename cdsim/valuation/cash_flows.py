"""What each position pays, split at the horizon.

Payments fall at the maturity M and every 1 / frequency years before it. Each holds a whole coupon
on the balance at the start of its period and, for a position that amortises, the fall in its
straight-line balance since the payment before. A position without a maturity is taken as a bullet
that is repaid at the horizon.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.valuation.positions import Positions

_FLOWS_PER_BLOCK = 500_000
_ROUNDING = 1e-9
# Years by ACT/365F run ahead of a bond's calendar by its leap days: one in 1461, and part of one.
_LEAP_SHARE, _LEAP_PART = 1 / 1461, 0.75 / 365


@dataclass(frozen=True, eq=False)
class CashFlows:
    """The payments of the positions at `rows`, per unit of notional.

    `paid` is each one's sum up to the horizon. The other fields have an entry for each later
    payment, in order of position and then time: `position` counts from the start of `rows`, the
    period from `since` to `time` is the part after the horizon, and `balance` is owed during it.
    """

    rows: slice
    paid: Floats
    position: Ints
    since: Floats
    time: Floats
    amount: Floats
    balance: Floats

    def total(self, values: Floats) -> Floats:
        """Each position's sum of one value for each later payment."""
        return np.asarray(np.bincount(self.position, values, len(self.paid)), dtype=np.float64)


def cash_flows(positions: Positions, horizon: float) -> Iterator[CashFlows]:
    """The payments of all the positions, in blocks that bound the memory."""
    maturity = np.where(np.isfinite(positions.maturity), positions.maturity, horizon)
    pays_early = (positions.coupon > 0) | (positions.run_off > 0)
    # A coupon that only leap days put after today has been paid.
    periods = np.ceil((maturity * (1.0 - _LEAP_SHARE) - _LEAP_PART) * positions.frequency)
    # One without coupons still has periods, since its recovery depends on when it defaults.
    counts = np.where(pays_early | (maturity > horizon), np.maximum(periods, 1), 1).astype(np.int64)
    block = (np.cumsum(counts) - counts) // _FLOWS_PER_BLOCK
    edges = np.append(np.flatnonzero(np.diff(block, prepend=-1)), len(counts)).tolist()
    for rows in map(slice, edges[:-1], edges[1:]):
        yield _block(positions, rows, maturity[rows], counts[rows], horizon)


def _block(
    held: Positions, rows: slice, maturity: Floats, counts: Ints, horizon: float
) -> CashFlows:
    position = np.repeat(np.arange(len(counts)), counts)
    to_come = np.cumsum(counts)[position] - 1 - np.arange(len(position))
    period, run_off = 1.0 / held.frequency[rows][position], held.run_off[rows][position]
    time = maturity[position] - to_come * period
    since = np.where(to_come == counts[position] - 1, 0.0, time - period)
    balance = 1.0 - run_off * since
    repaid = np.where(to_come == 0, balance, run_off * (time - since))
    amount = repaid + np.nan_to_num(held.coupon[rows])[position] * period * balance
    amount[maturity[position] == 0] = 0.0
    later = time > horizon + _ROUNDING
    paid = np.asarray(np.bincount(position, amount * ~later, len(counts)), dtype=np.float64)
    columns = np.maximum(since, horizon), time, amount, balance
    return CashFlows(rows, paid, position[later], *(column[later] for column in columns))
