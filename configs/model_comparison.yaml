# yaml-language-server: $schema=schema.json
# What the choice of dependence alone is worth. Every model gives each of these 50 synthetic names
# the same market curve, so the index keeps its spread, and only the tranches move.
curves:
  market: {kind: cds, tenors: [1Y, 3Y, 5Y], spreads_bp: [80, 110, 130]}
portfolio:
  groups: [{id: name, count: 50, notional: 1e7, curve: market}]
model: {kind: copula, copula: {family: normal, correlation: 0.3}, match_curves: true}
simulation: {paths: 40000}
risk: {levels: [0.99]}
discount: {rate: 0.03}
instruments:
  - {id: index, kind: index, maturity: 5, coupon_bp: 100}
  - {id: 0-5, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: 5-15, kind: tranche, attach: 0.05, detach: 0.15, maturity: 5, coupon_bp: 100}
  - {id: 15-100, kind: tranche, attach: 0.15, detach: 1, maturity: 5, coupon_bp: 100}
# A new kind or family keeps those keys of the base that it also has, such as match_curves.
scenarios:
  - id: student t
    set: {model.copula.family: student_t, model.copula.dof: 4}
  - id: clayton
    set: {model.copula.family: clayton, model.copula.tau: 0.1}
  - id: first passage
    set: {model.kind: first_passage, model.correlation: 0.3}
  - id: lognormal intensity
    set:
      model.kind: lognormal_intensity
      model.volatility: 1.0
      model.mean_reversion: 0.3
      model.correlation: 0.6
      model.step: 0.25
  - id: common shock
    set: {model.kind: common_shock, model.shocks: [{rate: 0.03, hit_probability: 0.35}]}
  - id: contagion
    set: {model.kind: davis_lo, model.enhancement: 4, model.mean_duration: 0.5}
