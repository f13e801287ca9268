# yaml-language-server: $schema=schema.json
# PDs and asset correlation from 30 years of synthetic default counts, and a rated book's capital.
default_history:
  path: ../data/synthetic_default_counts.csv
  loadings: common # or by_rating

# These names have a rating and no credit of their own, so they take the fitted PDs.
portfolio:
  groups:
    - {id: investment_grade, count: 400, rating: BBB, notional: 2_000_000}
    - {id: crossover, count: 300, rating: BB+, notional: 1_000_000}
    - {id: leveraged, count: 300, rating: B2, notional: 500_000}

model:
  kind: copula
  copula: {family: normal, correlation: fitted}

simulation: {horizon: 1}
