# yaml-language-server: $schema=schema.json
# Das and Geng's model with the settings that go beyond the paper, on the synthetic sample.
# Expect one doubt: even so, defaults are all but independent. `model.thresholds` below ties them.
seed: 1

panel:
  path: ../data/synthetic_panel.csv
  values: pd
  unit: percent
  classes: {column: rating}

fit:
  copula_scope: all               # one copula over all issuers, so that classes move together
  student_t_dof: fitted           # let the residuals say how heavy the copula's tails are

search:
  holdout: 0.3                    # rank on the last 30% of the dates, unseen by the fit

portfolio: {path: ../data/synthetic_book.csv}

model:
  kind: das_geng
  specification: best_supported   # the copula by likelihood, which is steadier than the lowest q
  match_level: true               # make simulated mean hazards those of the history
  compare: not_rejected           # the range of risk and prices over the models not rejected
  # thresholds: {family: normal, correlation: 0.2}   # a copula that ties defaults directly

simulation: {horizon: 5, paths: 20000}
risk: {levels: [0.95, 0.99, 0.999]}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.08, maturity: 5}
  - {id: senior, kind: tranche, attach: 0.08, detach: 0.15, maturity: 5}
