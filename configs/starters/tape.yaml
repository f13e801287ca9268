# yaml-language-server: $schema=../schema.json
# From a loan tape to one year's economic capital, its concentrations and Basel's figures.
# The tape is synthetic. Put your own file in its place, then run `cdsim check` on this spec.

valuation_date: 2026-12-31   # the tape's maturity dates count from here

portfolio:
  # One row for each facility, with its obligor, exposure, LGD, maturity and rating.
  path: ../../data/synthetic_tape.csv
  # The PD of each rating. Leave this out if the tape has a column of PDs.
  master_scale: {path: ../../data/synthetic_master_scale.csv}

model:
  kind: copula
  copula:
    family: normal       # or student_t with `dof: 8`, for a heavier tail
    correlation: basel   # Basel's asset correlation for each PD; or a number, such as 0.2

simulation:
  horizon: 1                  # in years
  paths: 200000
  importance_sampling: true   # draws more bad years, so the tail has a smaller error

risk:
  levels: [0.99, 0.999]            # for VaR, expected shortfall (ES) and economic capital
  contributions: true              # each obligor's and position's share of ES
  by: [country, rating, product]   # the same shares, by these columns of the tape
  basel: true                      # IRB capital, for comparison
