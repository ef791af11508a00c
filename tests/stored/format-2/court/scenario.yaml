format: 1
kind: court
name: A stored model with local effects, draws and placebos
model: model
replications: 2
warmup_weeks: 8
weeks: 26
parameter_draws: 2
placebos: 2
follow_up_weeks: 13
posterior_judges: false
shopping: {rule: estimated, strength: -3, impatience_per_week: 0.1}
policies:
  observed: {}
  equal: {rotation: {policy: statewide, workload: equal}}
  later: {changes: [{from: 4, until: 20, filings: 1.2, counties: [Cedar]}]}
