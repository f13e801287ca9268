# yaml-language-server: $schema=schema.json
# One-year economic capital of a synthetic loan book: a t copula with correlation by sector,
# importance sampling for the 99.97% tail, and each sector's share of it.
seed: 1
portfolio:
  groups:
    - {id: banks, sector: finance, count: 40, notional: 2e7, hazard: 0.001}
    - {id: insurers, sector: finance, count: 30, notional: 1e7, hazard: 0.002}
    - {id: oil_majors, sector: energy, count: 10, notional: 4e7, hazard: 0.002}
    - {id: drillers, sector: energy, count: 120, notional: 3e6, hazard: 0.03, recovery: 0.3}
    - {id: developers, sector: property, count: 300, notional: 2e6, hazard: 0.015, recovery: 0.6}
    - {id: shops, sector: retail, count: 1500, notional: 4e5, hazard: 0.02, recovery_sd: 0.2}
model:
  kind: copula
  copula:
    family: student_t
    dof: 8
    correlation: {within: 0.2, between: 0.06}
simulation: {horizon: 1, paths: 20000, importance_sampling: true}
risk:
  levels: [0.99, 0.999, 0.9997]
  contributions: true
