format: 1
kind: natural-experiment
name: A stored natural experiment
synthetic: {cases: 6000, prosecution: lowers, trend: 0.1, staggered: true}
groups: [white, minority]
design: did
condition_on: treatment-effect
effect: raises
assumptions: [monotone, sign, worst-case, linear]
bootstrap: 20
seed: 1
