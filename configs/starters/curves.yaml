# yaml-language-server: $schema=../schema.json
# From today's CDS curves to the prices and sensitivities of an index, tranches and a basket.
# The quotes are synthetic. Put your own file in their place, then run `cdsim check` on this spec.

portfolio:
  # One row for each name, with its notional, its recovery and its CDS spreads in bp by tenor.
  path: ../../data/synthetic_curves.csv

model:
  kind: copula
  copula: {family: normal, correlation: 0.3}   # the market's one-factor Gaussian copula

discount: {rate: 0.03}   # or {tenors: [1Y, 5Y], zero_rates: [0.03, 0.035]}

pricing:
  engine: semi_analytic             # exact for this model; monte_carlo serves every model
  sensitivities: {by_name: false}   # `true` adds each name's own

instruments:   # attach and detach are shares of the pool's notional; maturities are in years
  - {id: index, kind: index, maturity: 5, coupon_bp: 100}
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.15, maturity: 5, coupon_bp: 100}
  - {id: senior, kind: tranche, attach: 0.15, detach: 1, maturity: 5, coupon_bp: 100}
  - {id: second_to_default, kind: nth_to_default, rank: 2, maturity: 5}
