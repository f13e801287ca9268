# yaml-language-server: $schema=schema.json
# One bond under recovery of face, of treasury and of market value, beside a swap on its issuer.
# The issuer's intensity is a square-root process. See the table bond_prices.
portfolio:
  groups: [{id: issuer, count: 1, notional: 100, recovery: 0.4, hazard: 0.04}]
model:
  kind: affine
  own: {mean_reversion: 0.5, volatility: 0.2}
discount: {rate: 0.03}
instruments:
  - {id: face, kind: bond, issuer: issuer, maturity: 10, coupon_bp: 600, frequency: 2}
  - {id: treasury, kind: bond, issuer: issuer, maturity: 10, coupon_bp: 600, frequency: 2, recovery_of: treasury}
  - {id: market, kind: bond, issuer: issuer, maturity: 10, coupon_bp: 600, frequency: 2, recovery_of: market_value}
  - {id: swap, kind: cds, reference: issuer, maturity: 10}
