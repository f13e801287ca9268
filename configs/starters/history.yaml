# yaml-language-server: $schema=../schema.json
# From a history of default probabilities to five years' risk and a tranche's price.
# The data is synthetic. Put your own files in its place, then run `cdsim check` on this spec.

panel:
  path: ../../data/synthetic_factor_panel.csv   # CSV, Excel or Parquet, long or wide
  values: pd                  # or hazard, or cds_spread
  unit: percent               # or fraction, or bp
  classes: {column: rating}   # or {path: ratings.csv}, or {quantiles: 3}

# One common factor drives every issuer's hazard. `cdsim backtest` scores this model beside
# Das and Geng's, which is `kind: das_geng`.
model: {kind: log_factor}

portfolio:
  # Each issuer's notional and recovery. With no portfolio, the book holds one unit of each.
  path: ../../data/synthetic_factor_book.csv

simulation: {horizon: 5, paths: 20000}   # the horizon is in years
risk: {levels: [0.95, 0.99]}             # for VaR and expected shortfall (ES)

discount: {rate: 0.03}
instruments:
  # Protection against the book's losses between 5% and 8% of its notional, for five years.
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.08, maturity: 5}
