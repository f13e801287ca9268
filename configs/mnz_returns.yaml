# yaml-language-server: $schema=schema.json
# Mashal, Naldi and Zeevi from end to end: a t copula is estimated from daily share prices, and then
# joins the default times of a basket. The prices are synthetic, with 8 degrees of freedom.
seed: 1
returns:
  path: ../data/synthetic_prices.csv
  values: prices
  marginals: empirical      # or student_t
  frequency: daily          # or monthly
  gamma: {bootstrap: 100}   # calibrates the interval for the degrees of freedom
portfolio:
  groups:
    - {id: BANK_1, count: 1, notional: 1e6, hazard: 0.01}
    - {id: BANK_2, count: 1, notional: 1e6, hazard: 0.01}
    - {id: BANK_3, count: 1, notional: 1e6, hazard: 0.01}
    - {id: RETAIL_1, count: 1, notional: 1e6, hazard: 0.01}
    - {id: RETAIL_2, count: 1, notional: 1e6, hazard: 0.01}
model: {kind: copula, copula: {family: student_t, correlation: fitted}}
simulation: {paths: 200000}
discount: {rate: 0.02}
instruments:
  - {id: first, kind: nth_to_default, rank: 1, maturity: 5}
  - {id: second, kind: nth_to_default, rank: 2, maturity: 5}
  - {id: third, kind: nth_to_default, rank: 3, maturity: 5}
