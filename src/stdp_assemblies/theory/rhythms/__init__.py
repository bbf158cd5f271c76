"""Rates that vary periodically in time: under waves, and in short phases that repeat.

`stages` finds the periodic stretches of a protocol. `periodic_state` computes the rates over one
cycle, with the compiled steps of `stepping`. `rhythmic_network` makes an operating point of them.
docs/rhythms.md describes this theory, which is not in the paper.
"""
