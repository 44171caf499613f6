# Write each help topic of the R package as a page of the site: Rscript help.R PACKAGE FOLDER
arguments <- commandArgs(trailingOnly = TRUE)
topics <- tools::Rd_db(dir = arguments[1L])
topics <- topics[!names(topics) %in% c("addmalts-package.Rd", "reexports.Rd")]
names(topics) <- sub("[.]Rd$", "", names(topics))

entries <- function(topic, tag) {
  tagged <- Filter(function(part) identical(attr(part, "Rd_tag"), tag), topic)
  vapply(tagged, paste, "", collapse = "")
}

aliases <- lapply(topics, entries, "\\alias")
pages <- paste0(rep(names(topics), lengths(aliases)), ".html")
links <- stats::setNames(pages, unlist(aliases))

for (name in names(topics)) {
  # Links to other packages lead nowhere here, so R's warnings of them are no news.
  html <- suppressWarnings(
    utils::capture.output(tools::Rd2HTML(topics[[name]], Links = links, Links2 = links))
  )
  html <- paste(html, collapse = "\n")
  body <- sub("(?s).*?</h2>(.*)</div>.*?</body>.*", "\\1", html, perl = TRUE)
  body <- gsub("<a href=\"[.][.]/[^\"]*\">(.*?)</a>", "\\1", body, perl = TRUE)
  page <- c(paste("#", entries(topics[[name]], "\\title")), "", "<div>", body, "</div>")
  writeLines(page, file.path(arguments[2L], paste0(name, ".md")))
}
