"""FinancePy's side of `bench_tranches`. It runs in its own environment: JSON in, JSON out."""

import contextlib
import json
import sys
import time

import numpy as np

with contextlib.redirect_stdout(sys.stderr):  # It prints a banner.
    from financepy.market.curves.discount_curve_flat import DiscountCurveFlat
    from financepy.models.gauss_copula_onefactor import tranche_surv_prob_recursion
    from financepy.products.credit.cds_curve import CDSCurve
    from financepy.products.credit.cds_tranche import CDSTranche
    from financepy.utils.date import Date

FACTOR_POINTS = 50  # its default


def least_seconds(function):
    result, seconds = function(), []
    for _ in range(5):
        start = time.process_time()
        function()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def main(job):
    today = Date(20, 3, 2007)
    discount = DiscountCurveFlat(today, job["rate"])
    survival, correlation = np.array(job["survival"]), job["correlation"]
    curves = []
    for row in survival:
        curve = CDSCurve(today, [], discount, job["recovery"])
        curve.set_times(np.array(job["times"]))
        curve.set_qs(row)
        curves.append(curve)
    end = today.add_days(round(365 * job["times"][-1]))
    tranches = [CDSTranche(today, end, *layer, notional=1.0) for layer in job["layers"]]

    def protection_legs():
        terms = curves, 0.0, 0.0, correlation, correlation, FACTOR_POINTS
        return [each.value_bc(today, *terms)[2] for each in tranches]

    names = len(survival)
    recovery, loading = np.full(names, job["recovery"]), np.full(names, correlation**0.5)

    def final_losses():
        terms = names, survival[:, -1].copy(), recovery, loading, FACTOR_POINTS
        return [1.0 - tranche_surv_prob_recursion(*layer, *terms) for layer in job["layers"]]

    seconds, legs = least_seconds(protection_legs)
    one_date, losses = least_seconds(final_losses)
    return {"seconds": seconds, "legs": legs, "seconds_a_date": one_date, "losses": losses}


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        answer = main(json.load(sys.stdin))
    json.dump(answer, sys.stdout)
