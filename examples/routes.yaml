# yaml-language-server: $schema=../config/schema.json
# Question: an assembly can be trained through rates that rise and fall together, or through the
# precise timing that shared noise gives. How do the two routes interact? The paper's
# Discussion leaves that open.
# Answer: They add up. In 6 minutes, the rhythm alone takes the weights within A from 5 to 5.75,
# shared noise alone to 5.60, and both together to 6.34. The effect of the rhythm grows about as the
# square of its amplitude. The weights of spikes and theory differ by at most 0.02.

experiments:
  example_two_routes:
    protocol:
      - minutes: 6
        inputs:
          - {to: A, mu: 0.5, wave: {shape: sine, hz: 4}} # through the rates
          - {to: A, c: 0.1} # through spike timing

sweeps:
  example_routes:
    experiment: example_two_routes
    vary:
      protocol.0.inputs.0.mu: [0, 0.25, 0.5]
      protocol.0.inputs.1.c: [0, 0.1]
    show: [A]
    theories: [full]
    seeds: 1
