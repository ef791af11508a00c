# Three synthetic counties cut back on prosecution while reoffending rises everywhere. The truth is known.
format: 1
kind: natural-experiment
name: A prosecution reform, among defendants equally likely to reoffend
synthetic: {cases: 200000, prosecution: lowers, trend: 0.1}
groups: [white, minority]
design: did
condition_on: treated-outcome
assumptions: [monotone, worst-case, linear]
