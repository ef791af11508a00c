format: 1
kind: bail
name: Release quotas for New York City's bail judges
parameters: nyc-baseline
counterfactuals: all
quotas:
  - {name: at-least-75, release_rate: 0.75, move: raise}
replications: 50
seed: 1
