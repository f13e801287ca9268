# yaml-language-server: $schema=schema.json
# A nightly run whose model was chosen by the backtest, and is put to it again each night.
# The panel is synthetic, and was drawn from the log-factor model.
seed: 1

panel:
  path: ../data/synthetic_factor_panel.csv
  values: pd
  unit: percent
  classes: {column: rating}
  # max_age_days: 45              # on a live file: a doubt when it has stopped being updated

backtest:                         # a doubt if the model in use stops forecasting well
  horizons: [1]
  every: 0.5
  min_history: 4
  models: [random_walk, das_geng, log_factor]

model: {kind: log_factor}         # it forecasts names best, and its band for the book holds

simulation: {horizon: 5, paths: 20000}
risk: {levels: [0.95, 0.99, 0.999]}

discount: {rate: 0.03}
instruments:
  - {id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 5, coupon_bp: 500}
  - {id: mezzanine, kind: tranche, attach: 0.05, detach: 0.08, maturity: 5}
  - {id: senior, kind: tranche, attach: 0.08, detach: 0.15, maturity: 5}
