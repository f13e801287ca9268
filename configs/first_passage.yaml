# yaml-language-server: $schema=schema.json
# Correlated assets, and default when they first fall to a barrier. Give the names curves in place
# of `barrier`, `volatility` and `drift`, and the assets are fitted to those.
seed: 1

portfolio:
  groups:
    - {id: sound, count: 70, notional: 1e6}
    - {id: levered, count: 30, notional: 1e6}

model:
  kind: first_passage
  barrier: {sound: 0.3, levered: 0.45}       # as a fraction of today's assets
  volatility: {sound: 0.25, levered: 0.22}
  drift: 0.03
  correlation: 0.3

simulation: {horizon: 5, paths: 50000}
risk: {levels: [0.95, 0.99]}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.1, maturity: 5}
