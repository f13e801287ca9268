# yaml-language-server: $schema=schema.json
# Joint credit events: a rare one that can hit any name, and a banking crisis whose rate is itself
# random. A name's hazard is its own part, before the shocks.
seed: 1

portfolio:
  groups:
    - {id: banks, count: 20, notional: 1e6, hazard: 0.004}
    - {id: industrials, count: 80, notional: 1e6, hazard: 0.008}

model:
  kind: common_shock
  shocks:
    - {rate: 0.02, hit_probability: 0.1}
    - rate: 0.03
      initial_rate: 0.06
      mean_reversion: 0.5
      volatility: 0.2
      hit_probability: {banks: 0.3, default: 0.01}

simulation: {horizon: 5, paths: 100000}
risk: {levels: [0.95, 0.99]}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.1, maturity: 5}
