format: 1
kind: bail
name: Synthetic bail records
data:
  synthetic_cases: 40000
  columns: {strata: [court], characteristics: [felony]}
judges: 30
groups: [white, black]
methods: [linear, bounds]
bootstrap: 50
starts: 2
seed: 1
