# A risk tool's effects in a made-up trial. Rows with the method "truth" hold the true effects.
format: 1
kind: risk-tool
name: A synthetic trial of a pretrial risk score
synthetic: {cases: 1500}
outcomes: [new_arrest]
covariates: [male, white, age, prior_convictions, felony]
scores: [risk_score]
subgroups:
  women: {male: 0}
  men: {male: 1}
fairness: [[women, men]]
methods: [difference, frequentist, bayes, spillover]
rho: [0, 0.3]
xi: [1, 1.1]
spillover: {redraws: 10000}
seed: 1
