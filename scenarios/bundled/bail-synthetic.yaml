format: 1
kind: bail
name: Disparate impact in synthetic bail records
data:
  synthetic_cases: 150000
  columns: {characteristics: [prior_arrests, felony]}
judges: 80
methods: [linear, quadratic, local-linear, bounds, model]
bootstrap: 200
seed: 1
