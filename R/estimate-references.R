# The works that describe_methods() may cite, each under the words that cite it.
references <- c(
  "Fuller 1988" =
    "Battese, G. E., Harter, R. M. and Fuller, W. A. (1988). An error-components model for
     prediction of county crop areas using survey and satellite data. Journal of the American
     Statistical Association 83, 28-36.",
  "Deville and" =
    "Deville, J.-C. and S\u00e4rndal, C.-E. (1992). Calibration estimators in survey sampling.
     Journal of the American Statistical Association 87, 376-382.",
  "from a distributionally" =
    "Grafstr\u00f6m, A. and Prentius, W. (2026). Distributionally balanced sampling designs via
     minimum tactical configurations. arXiv:2603.24439.",
  "from a circular" =
    "Grafstr\u00f6m, A. and Prentius, W. (2026). Distributionally balanced sampling designs.
     arXiv:2603.11916.",
  "Schelin 2012" =
    "Grafstr\u00f6m, A., Lundstr\u00f6m, N. L. P. and Schelin, L. (2012). Spatially balanced
     sampling through the pivotal method. Biometrics 68, 514-520.",
  "Schelin 2014" =
    "Grafstr\u00f6m, A. and Schelin, L. (2014). How to select representative samples.
     Scandinavian Journal of Statistics 41, 277-290.",
  "Thompson 1952" =
    "Horvitz, D. G. and Thompson, D. J. (1952). A generalization of sampling without replacement
     from a finite universe. Journal of the American Statistical Association 47, 663-685.",
  "Patterson 1950" =
    "Patterson, H. D. (1950). Sampling on successive occasions with partial replacement of units.
     Journal of the Royal Statistical Society B 12, 241-255.",
  "Wretman 1992" =
    "S\u00e4rndal, C.-E., Swensson, B. and Wretman, J. (1992). Model Assisted Survey Sampling.
     Springer.",
  "Satterthwaite 1946" =
    "Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance
     components. Biometrics Bulletin 2, 110-114.",
  "Stehman 2014" =
    "Stehman, S. V. (2014). Estimating area and map accuracy for stratified random sampling when the
     strata are different from the map classes. International Journal of Remote Sensing 35,
     4923-4939.",
  "Wilson 1927" =
    "Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference.
     Journal of the American Statistical Association 22, 209-212.",
  "Woodruff 1952" =
    "Woodruff, R. S. (1952). Confidence intervals for medians and other position measures.
     Journal of the American Statistical Association 47, 635-646."
)
