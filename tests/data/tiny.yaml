# A toy that runs every rule in seconds. Its numbers mean nothing.
network: {n_exc: 60, n_inh: 12, p_ee: 0.5}
simulation: {seeds: 2}
recording: {interval_minutes: 0.01, window_s: 1}
transfer: {frequencies: 64}
figures: {dpi: 50}
studies:
  grid_points: 2
  coding_rest_minutes: 5
  memory_days: 0.01
  gain_check_s: 1
  census_experiments: 1
  census_seed: 11 # its first experiment is small
robustness:
  samples: 3
  trials: 1
  rest_minutes: 0.02
  # Most of the usual ranges are too strong for so few neurons, and each costs the search time.
  ranges:
    synapses.w_ee: {low: 3, high: 5}
    synapses.w_ie: {low: 10, high: 10}
    synapses.w_ii: {low: -4, high: -4}
    excitatory_stdp.f_plus: {low: 0.03, high: 0.03}
    excitatory_stdp.tau_plus_ms: {low: 15, high: 15}
    inhibitory_stdp.f: {low: -0.003, high: -0.003}
    inhibitory_stdp.tau_ms: {low: 30, high: 30}
    inhibitory_stdp.target_rate_hz: {low: 7, high: 7}
    protocol.1.c_within: {low: 0.1, high: 0.1}
    fig4_threshold: {low: 0.5, high: 0.5}
    fig6_threshold: {low: 0.5, high: 0.5}
    fig6_correlation: {low: 0.1, high: 0.1}
    fig2_start: {low: 1, high: 1}
    fig2_minutes: {low: 0.09, high: 0.09}
    fig6_minutes: {low: 0.05, high: 0.05}
calibration:
  {steps: 1, max_inhibitory_rate_hz: 150, min_contrast: 0, min_separation: -1, min_reinforcement: -1}

experiments:
  asymmetric_trained:
    protocol: &trained [{minutes: 0.02}, {minutes: 0.05, c_within: 0.1}, {minutes: 0.02}]
  asymmetric_untrained:
    protocol: &untrained [{minutes: 0.02}, {minutes: 0.05}, {minutes: 0.02}]
    simulation: &once {seeds: 1}
  symmetric_trained: {protocol: *trained, simulation: *once}
  symmetric_untrained: {protocol: *untrained, simulation: *once}
  rising_excitation: {protocol: *untrained, simulation: *once}
  falling_excitation: {protocol: *untrained, simulation: *once}
  memory_long_trial: {protocol: *trained}
  training_alone: &training
    protocol: [{minutes: 0.02}, {minutes: 0.05, c_within: 0.1}]
  separate_inputs:
    protocol: [{minutes: 0.05, c_within: 0.1}, {minutes: 0.02}]
  overlapping_inputs:
    protocol: [{minutes: 0.05, c_within: 0.1, c_between: 0.06}, {minutes: 0.02}]
  held_out: {network: {n_exc: 60}, protocol: *trained}
  held_out_training: {<<: *training, network: {n_exc: 60}}
  strong_training: *training
  into_the_bounds: {protocol: *trained}

sweeps:
  frozen_rates: {vary: {synapses.w_ee: [4]}}
  frozen_boundary: {vary: {synapses.w_ee: [4]}}
  correlation: &correlation {vary: {protocol.1.c_within: [0.1]}, theories: [paper], seeds: 1}
  held_out_correlation: *correlation
  time_step: {seeds: 1}
  strong_default: &strong {theories: [], seeds: 1}
  strong_weak_feedback: *strong
  strong_two_assemblies: *strong
  strong_held_out_symmetric: *strong
  strong_held_out_five: *strong
  separate_points: &points {vary: {protocol.0.c_within: [0.2], protocol.0.minutes: [0.02]}}
  overlapping_points: *points
