# yaml-language-server: $schema=schema.json
# Li (2000), sections 4, 6.1 and 6.2: a credit curve from Moody's default rates, default
# correlation by horizon, and protection on B bought from A, who may default too.
seed: 1
curves:
  single_b:
    kind: cumulative_pd
    tenors: [1, 2, 3, 4, 5]
    values: [0.0727, 0.1387, 0.1994, 0.2503, 0.2945]
portfolio:
  groups:
    - {id: A, recovery: 0.5, spread_bp: 300}
    - {id: B, recovery: 0.5, spread_bp: 500}
    - {id: C, recovery: 0.5, curve: single_b}
model:
  kind: copula
  copula: {family: normal, correlation: 0.1}
simulation: {horizon: 3, paths: 4e6}
risk:
  pairs: [[A, B]]
  horizons: [0.5, 1, 1.5, 2, 2.5, 3]
discount: {rate: 0.05}  # the paper gives no rate
instruments:
  - {id: safe_seller, kind: cds, reference: B, maturity: 3}
  - {id: risky_seller, kind: cds, reference: B, seller: A, maturity: 3}
  # The reading that his Figure 5 suggests: the buyer pays on after the seller has defaulted.
  - {id: premium_runs_on, kind: cds, reference: B, seller: A, maturity: 3, premium_outlives_seller: true}
