format: 1
kind: risk-tool
name: A stored synthetic trial
synthetic: {cases: 300, decision_levels: 3, effect: 1, rho: 0}
outcomes: [new_arrest]
covariates: [male, age, prior_convictions]
subgroups:
  women: {male: 0}
  men: {male: [1]}
  older: {age: {min: 30, max: 99}}
fairness: [[women, men]]
methods: [difference, frequentist, random-effects, binary, bayes, spillover]
rho: [0, 0.1]
xi: [1.05]
bootstrap: 0
sampler: {chains: 2, warmup: 50, draws: 50}
costs: {outcome: [1, 5], harshness: [0.5]}
spillover: {redraws: 200, power_log_odds: [1], power_trials: 20}
seed: 1
