# yaml-language-server: $schema=schema.json
# A synthetic 125-name index in which two names have defaulted. Attachment points are those of
# the original index, recoveries amortise the senior tranche, and one tranche starts in a year.
curves:
  index: {kind: cds, tenors: [1Y, 3Y, 5Y], spreads_bp: [30, 55, 80]}
portfolio:
  groups:
    - {id: name, count: 123, notional: 8e6, curve: index}
    - {id: defaulted, count: 2, notional: 8e6, pd: 1, recovery: 0.25}
model: {kind: copula, copula: {family: normal, correlation: 0.3}}
discount: {rate: 0.03}
pricing:
  engine: semi_analytic
  sensitivities: {by_tenor: true, by_name: false}
instruments:
  - {id: index, kind: index, maturity: 5, coupon_bp: 100}
  - {id: 0-3, kind: tranche, attach: 0, detach: 0.03, maturity: 5, coupon_bp: 100}
  - {id: 3-7, kind: tranche, attach: 0.03, detach: 0.07, maturity: 5, coupon_bp: 100}
  - {id: 7-15, kind: tranche, attach: 0.07, detach: 0.15, maturity: 5, coupon_bp: 100}
  - {id: 15-100, kind: tranche, attach: 0.15, detach: 1, maturity: 5, coupon_bp: 100, amortise_recoveries: true}
  - {id: forward 3-7, kind: tranche, attach: 0.03, detach: 0.07, start: 1, maturity: 5, coupon_bp: 100}
