# Build the site with tools/site.
destination: site

template:
  bootstrap: 5

reference:
  - title: The calls of every survey
    contents:
      - dbdtc-package
      - dbd
      - draw_sample
      - estimate_population
  - title: Before and in the field
    contents:
      - plan_sample_size
      - point_frame
      - optimal_prob
      - write_sites
      - frames
      - field_results
  - title: Other estimates, and reports
    contents:
      - estimate_change
      - estimate_small_areas
      - estimate_accuracy
      - site_weights
      - describe_methods
      - as_svydesign
  - title: Samples that exist already
    contents:
      - earlier_design
      - update_design
  - title: Prints, plots and coefficients
    contents:
      - design-methods
      - plot.dbd
      - plot.dbd_estimates
      - plot.dbd_change
      - plot.dbd_small_areas
      - coef.dbd_estimates
  - title: Seldom needed
    contents:
      - make_strata
      - dbd_control
      - refine_design
      - inclusion_prob
      - meuse_population
  - title: For comparing designs, and reproducing the paper
    desc: A survey needs none of these. For a report, use `estimate_population()`.
    contents:
      - compare_designs
      - sample_balance
      - estimate_total
      - dbd_circular
      - lpm_sample
      - compress_population

articles:
  - title: Guides
    navbar: ~
    contents:
      - dbdtc
      - field-work
      - large-frames
      - households
      - monitoring
      - small-areas
      - accuracy
      - estimates
  - title: Methods and evidence
    navbar: Methods and evidence
    contents:
      - methods
      - performance
      - meuse
