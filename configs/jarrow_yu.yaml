# yaml-language-server: $schema=schema.json
# A carmaker's default raises its suppliers' hazards. That makes protection on one supplier dearer
# than its own hazard implies, and worth less when another supplier sells it.
seed: 1

portfolio:
  groups:
    - {id: carmaker, notional: 1e6, hazard: 0.03}
    - {id: supplier, count: 10, notional: 1e6, hazard: 0.01}

model:
  kind: jarrow_yu
  links: [{primary: carmaker, secondary: supplier, increase: 0.2}]

simulation: {horizon: 5, paths: 200000}
risk: {levels: [0.95, 0.99], pairs: [[carmaker, supplier_1]], horizons: [1, 5]}

discount: {rate: 0.03}
instruments:
  - {id: safe_seller, kind: cds, reference: supplier_1, maturity: 5}
  - {id: risky_seller, kind: cds, reference: supplier_1, seller: supplier_2, maturity: 5}
