# yaml-language-server: $schema=schema.json
# Whole credit curves that move at random, more alike within a sector. The drift restriction keeps
# every name's default probabilities those of today's curve.
seed: 1

curves:
  rising: {kind: cumulative_pd, tenors: [1, 3, 5], values: [0.004, 0.02, 0.05]}

portfolio:
  groups:
    - {id: utilities, count: 50, notional: 1e6, curve: rising, sector: utilities}
    - {id: retailers, count: 50, notional: 1e6, hazard: 0.015, sector: retail}

model:
  kind: forward_hazard
  volatility: 0.5
  mean_reversion: 0.1
  correlation: {within: 0.8, between: 0.5}

simulation: {horizon: 5, paths: 50000}
risk: {levels: [0.95, 0.99]}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.1, maturity: 5}
