# yaml-language-server: $schema=../config/schema.json
# Question: how many patterns can a trained network complete from half of their neurons? A pattern
# is 40 of 800 neurons, chosen at random. It is driven once, while all other neurons are held down,
# and STDP strengthens the synapses between neurons that fire together. Then learning is frozen, and
# after a short silence half of each pattern is driven. A pattern counts as completed if its other
# half fires at 5 Hz or more, and at least three times as fast as the neurons outside it. This file
# has 20 patterns, and the script completion.py tries 5 to 60.
# Answer: about 40. In three trials, all of up to 40 patterns are completed, and without training
# none is. With more patterns the activity spreads to the other neurons. Of 50 patterns only 1 to 8
# are completed, and with 60 the whole network fires at over 300 Hz. The number holds for these
# parameters. The block theories refuse so many overlapping groups.

experiments:
  example_completion:
    paper_network: false
    simulation: {seeds: 1}
    recording: {interval_minutes: 10, snapshot_minutes: 10}
    populations:
      exc: {size: 800, drive: {mu: 0.5, sigma: 9}}
      inh: {size: 200, drive: {mu: 0.5, sigma: 9}}
    projections:
      ee:
        pre: exc
        post: exc
        p: 0.5
        w: 0.02
        tau_ms: 5
        rule:
          window: {causal: &side [{amplitude: 0.005, tau_ms: 20}], acausal: *side}
          w_max: 0.4
      ie: {pre: exc, post: inh, p: 0.5, w: 0.05, tau_ms: 5}
      ei: {pre: inh, post: exc, p: 0.5, w: -0.2, tau_ms: 5}
    network:
      groups:
        pattern: {random: 40, count: 20}
        cue: {part_of: pattern, random: 20}
    protocol:
      - repeat: 1
        each: pattern
        phases: [{seconds: 0.5, inputs: [{to: exc, mu: -1}, {to: pattern, mu: 3.5}]}]
      - repeat: 1
        each: cue
        phases:
          - {seconds: 0.1, frozen: ee, silence: exc}
          - {seconds: 0.3, frozen: ee, inputs: [{to: cue, mu: 2.5}]}
