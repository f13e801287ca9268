# yaml-language-server: $schema=schema.json
# A synthetic bond book marked to market after one year, as in CreditMetrics. Ratings move by a
# synthetic transition matrix, and each bond is revalued at the spread of its new rating.
seed: 1

portfolio:
  groups:
    - {id: high_grade, count: 40, notional: 1e6, rating: A, coupon_bp: 400, maturity: 10}
    - {id: crossover, count: 45, notional: 1e6, rating: BBB, coupon_bp: 475, frequency: 2, maturity: 7}
    - {id: loans, count: 20, notional: 1e6, rating: BB, coupon_bp: 650, frequency: 4, maturity: 5,
       amortisation: linear, recovery: 0.6}
    - {id: hedges, count: 5, notional: 1e6, rating: B, coupon_bp: 850, maturity: 5, side: short}

model:
  kind: rating_migration
  matrix: {path: ../data/synthetic_transitions.csv}
  copula: {family: normal, correlation: 0.25}

discount: {rate: 0.03}
simulation: {horizon: 1, paths: 100000, importance_sampling: true}
risk:
  levels: [0.99, 0.999]
  basis: market_value
  spreads_bp: {A: 90, BBB: 160, BB: 330, B: 550}
  contributions: true
