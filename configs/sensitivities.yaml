# yaml-language-server: $schema=schema.json
# Spread, jump-to-default, correlation, recovery and rate sensitivities of a small book's swaps.
# With `--set pricing.engine=monte_carlo` they come from shared random numbers, with errors.
portfolio:
  groups:
    - {id: strong, count: 12, notional: 1e7, recovery: 0.4, spread_bp: 40}
    - {id: middling, count: 7, notional: 1e7, recovery: 0.4, spread_bp: 150}
    - {id: weak, count: 1, notional: 1e7, recovery: 0.25, spread_bp: 600}
model: {kind: copula, copula: {family: normal, correlation: 0.3}}
discount: {rate: 0.03}
pricing:
  engine: semi_analytic
  sensitivities: {names: [strong_1, middling_1, weak]}   # or `true`, for every name
instruments:
  - {id: index, kind: index, maturity: 5, coupon_bp: 100}
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: senior, kind: tranche, attach: 0.1, detach: 0.3, maturity: 5}
  - {id: first, kind: nth_to_default, rank: 1, names: [middling, weak], maturity: 5}
