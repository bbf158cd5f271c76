# yaml-language-server: $schema=schema.json
# The paper's model. README.md in this folder gives each key's unit, origin and meaning.
# Edit a value and rerun: Snakemake repeats only the steps that read it.

neuron:
  capacitance: 1
  g_leak: 0.1
  v_leak: -72
  slope: 1.4
  v_soft_threshold: -48
  v_spike: 30
  v_reset: -72
  refractory_ms: 2

drive:
  mu: 1
  sigma: 9

network:
  n_exc: 1500
  n_inh: 300
  assemblies: 3
  symmetry: 0
  p_ee: 0.15
  p_ei: 0.4
  p_ie: 0.4
  p_ii: 0.4

synapses:
  tau_exc_ms: 2
  tau_inh_ms: 10
  w_ee: 5
  w_ee_between: null
  w_ei: homeostatic
  w_ie: 15
  w_ii: -4

excitatory_stdp:
  f_plus: 0.03
  tau_plus_ms: 15
  tau_minus_ms: 30
  depression_bias: 0.0105
  w_max: 15

inhibitory_stdp:
  f: -0.003
  tau_ms: 30
  target_rate_hz: 8
  w_max: -7.5

simulation:
  dt_ms: 0.1
  seeds: 3
  first_seed: 0
  checkpoint_s: 60

recording:
  interval_minutes: 0.5
  window_s: 60
  max_window_spikes: 2000000

transfer:
  min_rate_hz: 0.05
  max_rate_hz: 150
  frequencies: 256

results_dir: results

figures:
  dpi: 200
  font_size: 7.5

studies:
  coding_rest_minutes: 800
  grid_points: 9
  memory_days: 3
  gain_check_s: 400
  census_experiments: 100
  census_seed: 7

robustness:
  samples: 200
  trials: 6
  rest_minutes: 10

calibration:
  searches: 1
  steps: 16
  max_inhibitory_rate_hz: 40
  max_w_ie: 15
  max_correlation: 0.3
  min_contrast: 1.3
  min_separation: 1.75
  min_reinforcement: 0.02
  max_training_ratio: 2
  held: [fig2_start, fig2_minutes, fig6_minutes, inhibitory_stdp.tau_ms]

limits:
  memory_gb: 32
  trial_hours: 100
  jobs: 5000

# An experiment is a protocol, with any of the sections above overridden. builtin.yaml has those
# of the figures, and the sweeps. Your own go here:
# experiments:
#   mine:
#     protocol: [{minutes: 1}, {minutes: 10, c_within: 0.2}, {minutes: 10}]
