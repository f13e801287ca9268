# yaml-language-server: $schema=schema.json
# Duffie and Singleton's base case of section 7.1: log-normal intensities, updated once a year,
# with exposures in millions. The first quarter of each year in `periods` gives their Tables 1 and 2.
seed: 1

portfolio:
  groups:
    - {id: a, count: 4500, notional: 100, exposure: exponential, recovery: 0, hazard: 0.0005}
    - {id: b, count: 500, notional: 10, exposure: exponential, recovery: 0, hazard: 0.005}

model: {kind: lognormal_intensity, mean_reversion: 0.5, volatility: 0.4, correlation: 0.5, step: 1}

simulation: {horizon: 10.25, paths: 20000}
risk: {levels: [0.5, 0.75, 0.95, 0.99], period: 0.25}
