# yaml-language-server: $schema=../config/schema.json
# What happens if the synapses onto interneurons learn too, by the same window as E→E synapses?
experiments:
  example_plastic_e_to_i:
    simulation: {seeds: 1}
    projections:
      ie:
        rule:
          window:
            causal: [{amplitude: 0.03, tau_ms: 15}]
            acausal: [{amplitude: -0.0152, tau_ms: 30}]
          w_max: 30
    protocol:
      - {minutes: 5}
      - {minutes: 15, c_within: 0.1}
      - {minutes: 5}
