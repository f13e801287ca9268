# yaml-language-server: $schema=schema.json
# Li (2000), section 6.3: one dollar at the first of five defaults within two years. Its value is
# the protection leg: 0.58234 at correlation 0, and 0.16484 with --set model.copula.correlation=1.
seed: 1
portfolio:
  groups: [{id: pool, count: 5, notional: 1, recovery: 0, hazard: 0.1}]
model:
  kind: copula
  copula: {family: normal, correlation: 0}
simulation: {paths: 1e6}
discount: {rate: 0.1}
instruments:
  - {id: first, kind: nth_to_default, rank: 1, maturity: 2}
