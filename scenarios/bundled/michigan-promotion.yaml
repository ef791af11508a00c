# Michigan's third-grade reading law held back pupils who scored under a cut-off. The outcome is some
# proficiency in fourth grade. Figures: table A2 of Rao and Reeves (2024), "Measuring discrimination using
# natural experiments".
format: 1
kind: natural-experiment
name: Promotion to fourth grade in Michigan, among pupils equally ready for it
design: rd
groups: [high SES, low SES]
moments:
  high SES:
    cases: 3994
    distance_below: 5  # not published: this is the middle of the paper's window of 10 points
    treatment_rate: {level: 0.9703, jump: 0.0194, level_se: 0.0042, jump_se: 0.0053, slope: -0.0005, slope_se: 0.0014}
    treated_outcome: {level: 0.1483, jump: -0.0459, level_se: 0.0142, jump_se: 0.0233, slope: 0.0068, slope_se: 0.0025}
  low SES:
    cases: 17796
    distance_below: 5
    treatment_rate: {level: 0.9330, jump: 0.0375, level_se: 0.0034, jump_se: 0.0043, slope: 0.0011, slope_se: 0.0011}
    treated_outcome: {level: 0.0653, jump: -0.0186, level_se: 0.0061, jump_se: 0.0067, slope: 0.0034, slope_se: 0.0010}
condition_on: treated-outcome
assumptions: [sign]  # the jumps in outcomes are too noisy to use more than their direction
