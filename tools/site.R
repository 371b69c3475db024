# Builds the website of the installed package. Usage: Rscript tools/site.R FOLDER. See tools/site.
folder <- commandArgs(trailingOnly = TRUE)[1]
options(pkgdown.internet = FALSE)
pkgdown::build_site(
  override = list(destination = folder), install = FALSE, new_process = FALSE, preview = FALSE
)

# The README links to the vignettes' sources, which on the site are articles.
home <- file.path(folder, "index.html")
page <- readLines(home, encoding = "UTF-8")
page <- gsub("href=\"vignettes/([^\"]*)[.]Rmd", "href=\"articles/\\1.html", page)
writeLines(page, home, useBytes = TRUE)
cat("Open", home, "in a browser.\n")
