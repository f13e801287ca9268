# yaml-language-server: $schema=schema.json
# Conditionally independent defaults: a market factor that jumps, plus each name's own square-root
# factor. The weak names start above their long-run hazard and feel the market twice as much.
seed: 1

portfolio:
  groups:
    - {id: strong, count: 70, notional: 1e6, hazard: 0.003}
    - {id: weak, count: 30, notional: 1e6, hazard: 0.01, initial_hazard: 0.02}

model:
  kind: affine
  factors:
    - mean_reversion: 0.6
      level: 0.002
      volatility: 0.1
      jump_rate: 0.05
      jump_mean: 0.05
      loading: {strong: 1, weak: 2}
  own: {mean_reversion: 0.5, volatility: {strong: 0.05, weak: 0.15}}
  # thresholds: {family: clayton, tau: 0.1}   # adds Schönbucher and Schubert's contagion

simulation: {horizon: 5, paths: 100000}
risk: {levels: [0.95, 0.99]}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.1, maturity: 5}
