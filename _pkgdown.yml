# Build the site with tools/site.
destination: site

template:
  bootstrap: 5

reference:
  - title: Start here
    contents:
      - dbdtc-package
  - title: Prepare the frame
    desc: List the population, and choose its strata and inclusion probabilities.
    contents:
      - frames
      - point_frame
      - make_strata
      - optimal_prob
      - compress_population
  - title: Plan the survey
    desc: Choose a sample size, and compare this design with others.
    contents:
      - plan_sample_size
      - compare_designs
      - sample_balance
      - lpm_sample
  - title: Build and inspect a design
    contents:
      - dbd
      - dbd_control
      - refine_design
      - dbd_circular
      - design-methods
      - plot.dbd
      - inclusion_prob
  - title: Draw a sample and take it to the field
    contents:
      - draw_sample
      - write_sites
      - field_results
  - title: Update a sample
    desc: Change its size or its frame, and keep its sites.
    contents:
      - update_design
      - earlier_design
  - title: Estimate
    desc: Means, totals, shares and percentiles, and their change over time.
    contents:
      - estimate_population
      - estimate_total
      - estimate_change
      - as_svydesign
  - title: Check and report an estimate
    contents:
      - plot.dbd_change
      - plot.dbd_estimates
      - coef.dbd_estimates
      - site_weights
      - describe_methods
  - title: Example data
    contents:
      - meuse_population

articles:
  - title: Guides
    navbar: ~
    contents:
      - dbdtc
      - field-work
      - estimates
      - households
      - monitoring
      - large-frames
  - title: Methods and evidence
    navbar: Methods and evidence
    contents:
      - methods
      - performance
      - meuse
