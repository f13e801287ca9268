# yaml-language-server: $schema=schema.json
# Mashal, Naldi and Zeevi (2003), Table 6: baskets on five names. Their expected discounted loss is
# the protection leg. They vary the correlation (0, 0.2, 0.5) and the family:
#   --set 'model.copula={family: normal, correlation: 0.5}'
seed: 1
portfolio:
  groups: [{id: basket, count: 5, notional: 1, recovery: 0.4, hazard: 0.01}]
model:
  kind: copula
  copula: {family: student_t, correlation: 0.2, dof: 12}
simulation: {paths: 1e6}
discount: {rate: 0.02}
instruments:
  - {id: first, kind: nth_to_default, rank: 1, maturity: 5}
  - {id: second, kind: nth_to_default, rank: 2, maturity: 5}
  - {id: third, kind: nth_to_default, rank: 3, maturity: 5}
