# yaml-language-server: $schema=../config/schema.json
# Does it matter for training whether inhibition is fast or slow? Half of the paper's interneurons
# are replaced by leaky integrate-and-fire neurons, `som`, whose currents last 40 ms. The other
# half become faster, and keep the homeostatic rule.
experiments:
  example_interneurons:
    simulation: {seeds: 1}
    populations:
      exc: {drive: {mu: 1.4}}
      inh: {size: 150}
      som:
        size: 150
        neuron: {model: lif, v_spike: -50, v_reset: -60}
        drive: {mu: 0.6, sigma: 6}
    projections:
      ei: {tau_ms: 4}
      onto_som: {pre: exc, post: som, p: 0.4, w: 8}
      from_som: {pre: som, post: exc, p: 0.4, w: -0.3, tau_ms: 40, delay_ms: 1}
    protocol:
      - {minutes: 2}
      - {minutes: 20, c_within: 0.1}
