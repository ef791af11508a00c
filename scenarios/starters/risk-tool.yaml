# Did showing judges a risk score change their decisions, for whom, and fairly?
# As it stands, this runs on a synthetic trial whose true effects are known.
format: 1
kind: risk-tool
name: My trial of a risk score

# For your own trial, uncomment this block and name your columns in the keys below it.
# data:
#   cases: trial.csv              # one row for each case
#   columns:
#     treated: saw_score          # 1 if the judge saw the score
#     decision: bail              # 0 for the mildest decision, then 1, 2, ...
#     day: hearing_date           # optional; for spillover and random-effects
#     recommendation: advice      # optional; 1 if the tool advises more than the mildest decision
#     strata: [site]              # if the arms were drawn within sites or blocks
#     cluster: judge              # if whole judges or days were assigned; not for bayes or spillover
#     weight: sample_weight       # if cases stand for unequal numbers; for difference, frequentist and binary
#   decisions: [signature bond, small cash bail, large cash bail]   # if the decisions are text

outcomes: [new_arrest]            # 1 if the bad outcome followed
covariates: [male, white, age, prior_convictions, felony]   # what the judge knew
scores: [risk_score]              # optional; shows the decisions at each score

subgroups:                        # a value, a list of values, or {min, max}
  women: {male: 0}
  men: {male: 1}
  under_25: {age: {max: 24}}
fairness: [[women, men]]

# Also: random-effects, binary, spillover.
methods: [difference, frequentist, bayes]
rho: [0]                          # add 0.1 or 0.3 to allow for what the judge saw and the records do not
bootstrap: 200
seed: 1
