# yaml-language-server: $schema=schema.json
# Infectious defaults: after any default, every survivor's hazard trebles for about six months.
# For the static model and its exact distribution of counts, add
#   --set 'model={kind: davis_lo, infection_probability: 0.02}'
seed: 1

portfolio:
  groups: [{id: pool, count: 50, notional: 1e6, hazard: 0.008}]

model: {kind: davis_lo, enhancement: 3, mean_duration: 0.5}

simulation: {horizon: 5, paths: 100000}
risk: {levels: [0.95, 0.99]}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.1, maturity: 5}
