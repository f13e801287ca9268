# yaml-language-server: $schema=schema.json
# Duffie and Singleton's base case of section 6.3: intensities that jump, half the time at
# market-wide events. The window is their Figure 6: four defaults within ten days.
seed: 1

portfolio:
  groups: [{id: pool, count: 1000, notional: 1, recovery: 0, hazard: 0.001}]

model:
  kind: jump_intensity
  mean_reversion: 0.5
  jump_mean: 5
  jump_rate: 0.002       # in all, of which hit_probability * common_rate = 0.001 is common
  common_rate: 0.05
  hit_probability: 0.02

simulation: {horizon: 10, paths: 100000}
risk:
  windows: [{days: 10, defaults: 4}]
