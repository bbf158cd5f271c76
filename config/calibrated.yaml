# yaml-language-server: $schema=schema.json
# The target `calibrate` wrote this file. It is tuned: the parameters that the paper omits were
# searched, with theory alone, for values at which its claims hold. In that theory, all hold but
# theory_in_training, reciprocity, theory_of_differences, reciprocity_reinforced.
# docs/calibration.md explains the search.
results_dir: results/calibrated
simulation: {first_seed: 201, seeds: 3}
synapses: {w_ee: 3.0, w_ie: 14.93, w_ii: -5.386}
excitatory_stdp: {f_plus: 0.01711, tau_plus_ms: 24.25, tau_minus_ms: 48.5, depression_bias: 0.0045056}
inhibitory_stdp: {f: -0.003871, target_rate_hz: 7.937}
experiments:
  asymmetric_trained:
    protocol:
    - {minutes: 10.0}
    - {minutes: 20.0, c_within: 0.1238}
    - {minutes: 100.0}
  symmetric_trained:
    excitatory_stdp: {depression_bias: 0.0043422}
    protocol:
    - {minutes: 10.0}
    - {minutes: 20.0, c_within: 0.2403}
    - {minutes: 100.0}
  symmetric_untrained:
    excitatory_stdp: {depression_bias: 0.0043422}
    recording: {window_s: 180, max_window_spikes: 5000000}
  rising_excitation:
    synapses: {w_ee: 5.0}
    excitatory_stdp: {depression_bias: -0.1653}
  falling_excitation:
    excitatory_stdp: {depression_bias: 0.1653}
  frozen_inhibition:
    synapses: {w_ei: -1.514}
  single_synapses:
    excitatory_stdp: {depression_bias: 0.0043422}
  memory_long_trial:
    excitatory_stdp: {depression_bias: 0.0043422}
    protocol:
    - {minutes: 10.0}
    - {minutes: 20.0, c_within: 0.2403}
    - {minutes: 100.0}
  into_the_bounds:
    excitatory_stdp: {depression_bias: 0.0043422}
