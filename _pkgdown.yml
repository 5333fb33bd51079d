destination: site
template:
  bootstrap: 5

reference:
- title: Estimators
  contents:
  - ebnm_kernel
  - ebnm_mixture
  - from_records
  - from_counts
  - ebkernel-input
  - ebkernel-diagnostics
- title: Using a fit
  contents:
  - ebkernel-fit
  - predict.ebkernel_fit
  - summary.ebkernel_fit
  - ebkernel-posterior
  - discoveries
  - posterior_prob
  - posterior_rank
  - posterior_total
  - plot.ebkernel_fit
  - ebkernel-tidy
- title: Several conditions
  contents:
  - ebnm_joint
  - joint_contrasts
  - ebnm_joint-methods
  - summary.ebnm_joint
- title: Data larger than memory
  contents: [ebnm_sketch, sketch_chunks]
- title: Priors and oracles
  contents: [normal_mixture, bayes_rule, oracle_rule, strong_oracle]
- title: Simulation
  contents: [simulate_risk, sparse_means, hard_threshold, paper_table]

articles:
- title: Tutorials
  navbar: ~
  contents: [ebkernel, league-tables, experiments, genes, conditions, large-data, paper, methods]
