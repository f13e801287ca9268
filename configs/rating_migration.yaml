# yaml-language-server: $schema=schema.json
# Ratings that move once a year by a synthetic transition matrix, tied as in CreditMetrics by a
# normal copula. Names have a rating and no curve.
seed: 1

portfolio:
  groups:
    - {id: high_grade, count: 40, notional: 1e6, rating: A+}
    - {id: crossover, count: 45, notional: 1e6, rating: BBB}
    - {id: high_yield, count: 15, notional: 1e6, rating: Ba3}

model:
  kind: rating_migration
  matrix: {path: ../data/synthetic_transitions.csv}
  copula: {family: normal, correlation: 0.25}

simulation: {horizon: 5, paths: 100000}
risk: {levels: [0.95, 0.99]}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.1, maturity: 5}
