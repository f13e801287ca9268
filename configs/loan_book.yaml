# yaml-language-server: $schema=schema.json
# One year's capital for a synthetic loan tape, by country, rating and product, beside Basel's.
name: loan_book
valuation_date: 2026-12-31
portfolio:
  path: ../data/synthetic_tape.csv
  master_scale: {path: ../data/synthetic_master_scale.csv}
model:
  kind: copula
  copula: {family: normal, correlation: basel}
simulation: {horizon: 1, paths: 200000, importance_sampling: true}
risk:
  levels: [0.99, 0.999]
  period: 0.25
  contributions: true
  by: [country, rating, product]
  basel: true
