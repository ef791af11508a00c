format: 1
kind: court
name: A stored model of whole cases
model: whole-model
replications: 2
weeks: 13
parameter_draws: 2
placebos: 1
sentencing_models: [judge-effects]
assignment: individual
policies:
  as-is: {}
  reform:
    changes: [{from: 2, hearing_gap: 0.8, hearings: 0.9, dismissals: 1.1, judge_days: 1.1, order: oldest-first}]
    pretrial: {judges: 50, jail_cost_per_day: 100}
target: {metric: pending_caseload, at_most: 120, lever: hearing_gap}
