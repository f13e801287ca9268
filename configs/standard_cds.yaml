# yaml-language-server: $schema=schema.json
# Standard CDS on the ISDA model: a quoted spread to an upfront, an upfront to a quoted spread, and
# an off-the-run contract on a curve bootstrapped from standard quotes. The quotes are invented.
valuation_date: 2024-06-14
discount: {tenors: [1Y, 3Y, 5Y, 10Y], zero_rates: [0.050, 0.044, 0.041, 0.039]}
curves:
  issuer:
    kind: standard_cds
    tenors: [1Y, 3Y, 5Y, 10Y]
    quoted_spreads_bp: [60, 110, 160, 210]
    coupon_bp: 100
instruments:
  - {id: from_spread, kind: standard_cds, maturity: 5Y, notional: 1e7, coupon_bp: 100, quoted_spread_bp: 160}
  - {id: from_upfront, kind: standard_cds, maturity: 5Y, notional: 1e7, coupon_bp: 500, upfront: 1.2e6}
  - {id: seasoned, kind: standard_cds, maturity: 2028-03-20, notional: 1e7, coupon_bp: 100, curve: issuer}
