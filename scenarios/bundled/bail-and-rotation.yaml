# Bail judges come from New York City's estimates; applying them to another court is an assumption.
format: 1
kind: court
name: Bail and rotation policies together
pretrial: {parameters: nyc-baseline, detention_cost_months_per_week: 0.25}
policies:
  observed: {}
  release-quota: {pretrial: {policy: impact-raise}}
  statewide: {rotation: {policy: statewide}}
  quota-and-statewide: {pretrial: {policy: impact-raise}, rotation: {policy: statewide}}
