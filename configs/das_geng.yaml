# yaml-language-server: $schema=schema.json
# The whole job on the synthetic sample: fit Das and Geng's model to a history of default
# probabilities, search its 56 specifications, simulate a book under the best, and price on it.
# Expect one doubt: under the paper's model, defaults are all but independent. To tie them, add
#   --set 'model={kind: das_geng, thresholds: {family: normal, correlation: 0.2}}'
seed: 1

panel:
  path: ../data/synthetic_panel.csv
  values: pd
  unit: percent
  classes: {column: rating}

portfolio: {path: ../data/synthetic_book.csv}

simulation: {horizon: 5, paths: 20000}
risk: {levels: [0.95, 0.99, 0.999], contributions: true}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.08, maturity: 5}
  - {id: senior, kind: tranche, attach: 0.08, detach: 0.15, maturity: 5}
  - {id: tenth_to_default, kind: nth_to_default, rank: 10, maturity: 5}
