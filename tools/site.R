# Builds the website of the installed package. Usage: Rscript tools/site.R FOLDER. See tools/site.
folder <- commandArgs(trailingOnly = TRUE)[1]
options(pkgdown.internet = FALSE)
pkgdown::build_site(
  override = list(destination = folder), install = FALSE, new_process = FALSE, preview = FALSE
)

# The README links to files of the checkout, which have other places on the site.
home <- file.path(folder, "index.html")
page <- readLines(home, encoding = "UTF-8")
page <- gsub("href=\"vignettes/([^\"]*)[.]Rmd", "href=\"articles/\\1.html", page)
page <- gsub("href=\"[.]github/([A-Z]+)[.](md|html)", "href=\"\\1.html", page)
page <- gsub("href=\"inst/extdata/README[.](md|html)", "href=\"data-credits.txt", page)
stopifnot(file.copy("inst/extdata/README.md", file.path(folder, "data-credits.txt"), TRUE))
writeLines(page, home, useBytes = TRUE)
cat("Open", home, "in a browser.\n")
