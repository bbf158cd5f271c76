# yaml-language-server: $schema=schema.json
# The full network and the same learning rates, with one seed, shorter rests and coarser grids.
results_dir: results/quick
simulation: {seeds: 1}
studies: {grid_points: 4, memory_days: 1, gain_check_s: 100}

experiments:
  asymmetric_trained:
    protocol: &trained [{minutes: 1}, {minutes: 20, c_within: 0.1, c_between: 0}, {minutes: 6}]
  asymmetric_untrained:
    protocol: [{minutes: 1}, {minutes: 20}, {minutes: 6}]
  symmetric_trained:
    protocol: *trained
  symmetric_untrained:
    protocol: [{minutes: 1}, {minutes: 11}]
  rising_excitation:
    excitatory_stdp: {depression_bias: -0.6}
    protocol: [{minutes: 3}]
  falling_excitation:
    excitatory_stdp: {depression_bias: 0.6}
    protocol: [{minutes: 3}]
  memory_long_trial:
    protocol: [{minutes: 2, c_within: 0.1}, {minutes: 2}]
    recording: {interval_minutes: 0.5}
  training_alone:
    protocol: [{minutes: 1}, {minutes: 3, c_within: 0.1}]
  separate_inputs:
    protocol: [{minutes: 20, c_within: 0.1}, {minutes: 3}]
  overlapping_inputs:
    protocol: [{minutes: 20, c_within: 0.1, c_between: 0.06}, {minutes: 3}]

sweeps:
  correlation: {seeds: 1}
  separate_points:
    vary: {protocol.0.c_within: [0.2], protocol.0.minutes: [3, 8]}
  overlapping_points:
    vary: {protocol.0.c_within: [0.2], protocol.0.minutes: [3]}
