# yaml-language-server: $schema=schema.json
# The parameters that the paper omits, tuned with the theory towards the numbers that it states.
# docs/departures.md says to what, and what no tuning reached.
results_dir: results/calibrated

# The search started from a set that had been tried with seed 0.
simulation: {first_seed: 1, seeds: 1}
synapses: {w_ee: 7.2, w_ie: 45, w_ii: -0.8}
excitatory_stdp: {f_plus: 0.05, tau_plus_ms: 38, tau_minus_ms: 76, depression_bias: 0.00802}
inhibitory_stdp: {f: -0.01, target_rate_hz: 4.6}

experiments:
  asymmetric_trained:
    protocol: &trained [{minutes: 10}, {minutes: 20, c_within: 0.18}, {minutes: 100}]
  symmetric_trained:
    excitatory_stdp: &symmetric {depression_bias: 0.00791}
    protocol: *trained
  symmetric_untrained: {excitatory_stdp: *symmetric}
  single_synapses: {excitatory_stdp: *symmetric}
  rising_excitation: {synapses: {w_ee: 5}}
  memory_long_trial:
    excitatory_stdp: *symmetric
    protocol: *trained # weights reach their bounds sooner than by default
  frozen_inhibition:
    synapses: {w_ei: -0.22}
    simulation: {first_seed: 2} # other values had been tried with seeds 0 and 1

sweeps:
  correlation: {seeds: 1}
  frozen_boundary:
    vary: {synapses.w_ee: [9, 9.5, 10.5, 11, 11.5]}
