name: synthetic
seed: 1
panel:
  path: /tmp/example/synthetic_panel.csv
  values: hazard
  unit: fraction
  classes: {}
  columns: {}
  exclude: []
  frequency: monthly
  pd_horizon: 1.0
  recovery: 0.4
fit: {copula_scope: class, student_t_dof: 6.0, unfit_issuers: constrain, min_observations: 36}
search:
  replications: 4
  mean_models: [jump, regime]
  copulas: [normal, gumbel]
  marginals: [normal]
  exceedance: {series: changes, conditioning: class}
curves: {}
simulation: {horizon: 1.0, paths: 500, importance_sampling: false, save_events: false}
risk:
  levels: [0.95, 0.99, 0.999]
  windows: []
  pairs: []
  horizons: []
  contributions: false
discount:
  rate: 0.02
  columns: {}
pricing: {engine: monte_carlo}
instruments:
- {id: first, maturity: 1.0, frequency: 4, accrual_on_default: true, settlement: at_default,
  kind: nth_to_default, rank: 1}
