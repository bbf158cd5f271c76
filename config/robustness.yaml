# yaml-language-server: $schema=schema.json
# The values that the paper leaves open, for the target `robustness`. The depression bias is not
# sampled but solved for, and τ− stays twice τ+, as in the paper.

robustness:
  ranges:
    synapses.w_ee:
      {low: 3, high: 9, reason: A fifth to three fifths of w_max leaves room to fall and to rise.}
    synapses.w_ie:
      {low: 5, high: 50, log: true, reason: From as weak as an E→E synapse to ten times that.}
    synapses.w_ii:
      {low: -7.5, high: -0.5, reason: From the paper's bound on I→E weights to almost none.}
    excitatory_stdp.f_plus:
      low: 0.01
      high: 0.1
      log: true
      reason: Training must show within 20 minutes, in steps under a hundredth of w_max.
    excitatory_stdp.tau_plus_ms:
      {low: 10, high: 40, reason: Measured windows are some tens of milliseconds wide.}
    inhibitory_stdp.f:
      low: -0.02
      high: -0.001
      log: true
      reason: Homeostasis must act within minutes, in steps well below the I→E weight.
    inhibitory_stdp.tau_ms:
      {low: 10, high: 50, reason: Around the 20 ms of Vogels et al. 2011.}
    inhibitory_stdp.target_rate_hz:
      {low: 3, high: 12, reason: Cortical rates around the 7.5 Hz of the uncoupled neuron.}
    protocol.1.c_within:
      {low: 0.05, high: 0.25, reason: Weak correlations as linear response assumes.}
