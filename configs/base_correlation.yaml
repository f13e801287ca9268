# yaml-language-server: $schema=schema.json
# Compound and base correlations from synthetic tranche quotes, and a bespoke tranche off that
# curve. The 3-7% quote has two compound correlations, which the run reports.
portfolio:
  groups: [{id: pool, count: 125, notional: 8e6, recovery: 0.4, spread_bp: 50}]
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
discount: {rate: 0.03}
pricing: {engine: semi_analytic}
instruments:
  - {id: 0-3, kind: tranche, attach: 0, detach: 0.03, maturity: 5, coupon_bp: 500, quoted_upfront: 0.34}
  - {id: 3-7, kind: tranche, attach: 0.03, detach: 0.07, maturity: 5, quoted_spread_bp: 220}
  - {id: 7-10, kind: tranche, attach: 0.07, detach: 0.10, maturity: 5, quoted_spread_bp: 75}
  - {id: 10-15, kind: tranche, attach: 0.10, detach: 0.15, maturity: 5, quoted_spread_bp: 35}
  - {id: 15-30, kind: tranche, attach: 0.15, detach: 0.30, maturity: 5, quoted_spread_bp: 14}
  - {id: bespoke, kind: tranche, attach: 0.05, detach: 0.09, maturity: 5}
