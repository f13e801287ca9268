# yaml-language-server: $schema=schema.json
# Mashal, Naldi and Zeevi (2003), section 5.2: five tranches on 100 names.
# Table 7 is the protection legs; its figures match losses paid at each year's end.
# Table 8 is the tranches' VaR and ES with --set portfolio.groups.0.hazard=0.005
# For their normal columns, add --set 'model.copula={family: normal, correlation: 0.2}'
seed: 1
portfolio:
  groups: [{id: pool, count: 100, notional: 1e6, recovery: 0.35, hazard: 0.01}]
model:
  kind: copula
  copula: {family: student_t, correlation: 0.2, dof: 12}
simulation: {paths: 1e6}
risk: {levels: [0.95]}
discount: {rate: 0.02}
instruments:
  - {id: 0-5%, kind: tranche, attach: 0, detach: 0.05, maturity: 5, frequency: 1, settlement: period_end}
  - {id: 5-10%, kind: tranche, attach: 0.05, detach: 0.10, maturity: 5, frequency: 1, settlement: period_end}
  - {id: 10-15%, kind: tranche, attach: 0.10, detach: 0.15, maturity: 5, frequency: 1, settlement: period_end}
  - {id: 15-20%, kind: tranche, attach: 0.15, detach: 0.20, maturity: 5, frequency: 1, settlement: period_end}
  - {id: 20-100%, kind: tranche, attach: 0.20, detach: 1, maturity: 5, frequency: 1, settlement: period_end}
