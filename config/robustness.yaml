# yaml-language-server: $schema=schema.json
# The values that the paper leaves open, for the targets `robustness` and `calibrate`. The depression
# bias is solved for, from the threshold's position, and τ− stays twice τ+, as in the paper.
# `calibrate` starts at the defaults, unless a range has a `start`.

robustness:
  ranges:
    synapses.w_ee:
      low: 3
      high: 9
      reason: A fifth to three fifths of w_max leaves room to fall and to rise.
    synapses.w_ie:
      low: 1
      high: 50
      log: true
      reason: From a fifth of an E→E synapse to ten times one.
    synapses.w_ii:
      low: -7.5
      high: -0.1
      reason: From the paper's bound on I→E weights to almost none.
    excitatory_stdp.f_plus:
      low: 0.006
      high: 0.1
      log: true
      reason: From the companion paper's f+/w_max to steps of under a hundredth of w_max.
    excitatory_stdp.tau_plus_ms:
      low: 10
      high: 40
      reason: Measured windows are some tens of milliseconds wide.
    inhibitory_stdp.f:
      low: -0.02
      high: -0.001
      log: true
      reason: Homeostasis must act within minutes, in steps well below the I→E weight.
    inhibitory_stdp.tau_ms:
      low: 10
      high: 50
      reason: Around the 20 ms of Vogels et al. 2011.
    inhibitory_stdp.target_rate_hz:
      low: 3
      high: 12
      reason: Cortical rates around the 7.5 Hz of the uncoupled neuron.
    protocol.1.c_within:
      low: 0.02
      high: 0.3
      log: true
      reason: Figure 4's correlation, from barely any to the most at which `full` is checked.
    fig4_threshold:
      low: 0.1
      high: 0.9
      reason: The threshold lies between the initial weight (0) and the trained one (1).
    fig6_correlation:
      low: 0.02
      high: 0.3
      log: true
      reason: The paper does not say that Figures 6 and 7 use Figure 4's correlation.
    fig6_minutes:
      low: 20
      high: 120
      log: true
      reason: The paper states the 20 minutes of training only for Figure 4.
    fig6_threshold:
      low: 0.1
      high: 0.9
      reason: As for Figure 4.
    fig2_start:
      low: 0.5
      high: 1
      reason: Figure 2E starts below the threshold; this is its share of the other initial weight.
    fig2_minutes:
      low: 30
      high: 130
      reason: From long enough to see a change to the length of the trained runs.
