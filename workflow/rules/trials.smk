rule network:
    """Draw the adjacency. Experiments with the same network section share it."""
    output:
        f"{RESULTS}/networks/{{key}}/seed-{{seed}}.nc",
    log:
        f"{RESULTS}/logs/network/{{key}}/seed-{{seed}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/network/{{key}}/seed-{{seed}}.tsv"
    priority: FIRST
    localrule: True
    resources:
        **requests(lambda w: cost.network_cost(FILES.model(for_network, w.key))),
    params:
        config=lambda w: for_network(FILES.model(for_network, w.key)),
        code=fingerprint("scripts.network"),
    script:
        "../scripts/network.py"


rule trial:
    """Simulate one experiment with one seed."""
    input:
        network=lambda w: undated(FILES.network(experiment(w), w.seed), "scripts.network"),
        start=lambda w: FILES.start(experiment(w), w.seed),
    output:
        f"{RESULTS}/trials/{{experiment}}/seed-{{seed}}.nc",
    log:
        f"{RESULTS}/logs/trial/{{experiment}}/seed-{{seed}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/trial/{{experiment}}/seed-{{seed}}.tsv"
    priority: lambda w: round(cost.trial_cost(experiment(w)).seconds)
    threads: lambda w: cost.trial_cost(experiment(w)).threads
    resources:
        **requests(lambda w: cost.trial_cost(experiment(w))),
    params:
        config=lambda w: for_trial(FILES.simulated(experiment(w), w.experiment)),
        code=fingerprint("scripts.trial", "scripts.network"),
        # It changes no result, and Snakemake does not compare a function of `threads`.
        checkpoint_s=lambda w, threads: experiment(w).simulation.checkpoint_s,
    script:
        "../scripts/trial.py"


rule average:
    """Means and standard errors over seeds."""
    input:
        trials=lambda w: FILES.of("trials", w.experiment),
    output:
        f"{RESULTS}/averages/{{experiment}}.nc",
    log:
        f"{RESULTS}/logs/average/{{experiment}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/average/{{experiment}}.tsv"
    localrule: True
    resources:
        **requests(lambda w: cost.reading_cost([experiment(w)])),
    params:
        config=lambda w: for_average(experiment(w)),
        code=fingerprint("scripts.average"),
    script:
        "../scripts/average.py"
