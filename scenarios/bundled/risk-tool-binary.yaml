# A made-up trial in which the judge chooses between release and cash bail.
format: 1
kind: risk-tool
name: A synthetic trial with two decisions
synthetic: {cases: 1500, decision_levels: 2}
outcomes: [new_arrest]
covariates: [male, white, age, prior_convictions, felony]
subgroups:
  women: {male: 0}
  men: {male: 1}
fairness: [[women, men]]
methods: [difference, binary, random-effects]
bootstrap: 100
seed: 1
