format: 1
kind: bail
name: Policies from a saved synthetic model
model: model
counterfactuals: [black-no-bias]
quotas:
  - {name: widest-half, gap: impact, move: raise, judge_share: 0.5}
replications: 2
seed: 1
