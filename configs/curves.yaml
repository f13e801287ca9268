# yaml-language-server: $schema=schema.json
# One credit curve of each undated kind, with a five-year CDS on each. The default rates are
# Moody's for single-B names, as Li (2000) gives them in section 4; the rest is invented.
curves:
  flat: {kind: hazard, spread_bp: 120}
  agency: {kind: cumulative_pd, tenors: [1, 2, 3, 4, 5], values: [0.0727, 0.1387, 0.1994, 0.2503, 0.2945]}
  swaps: {kind: cds, tenors: [1Y, 3Y, 5Y, 10Y], spreads_bp: [60, 110, 160, 210]}
  bonds: {kind: bond_spread, tenors: [2, 5, 10], spreads_bp: [90, 140, 180]}
  firm: {kind: merton, equity: 40, equity_volatility: 0.45, debt: 60, maturity: 5, tenors: [1, 2, 3, 4, 5]}
portfolio:
  groups:
    - {id: A, count: 1, curve: flat}
    - {id: B, count: 1, curve: agency}
    - {id: C, count: 1, curve: swaps}
    - {id: D, count: 1, curve: bonds}
    - {id: E, count: 1, curve: firm}
model: {kind: copula, copula: {family: normal, correlation: 0.3}}
discount: {tenors: [1Y, 5Y, 10Y], zero_rates: [-0.002, 0.008, 0.015]}
pricing: {engine: semi_analytic}
instruments:
  - {id: flat, kind: cds, reference: A, maturity: 5}
  - {id: agency, kind: cds, reference: B, maturity: 5}
  - {id: swaps, kind: cds, reference: C, maturity: 5}
  - {id: bonds, kind: cds, reference: D, maturity: 5}
  - {id: firm, kind: cds, reference: E, maturity: 5}
