test_that("a source becomes a path or a git URL, and never a name", {
  expect_identical(requirement_of("https://example.org/a@v1"), "git+https://example.org/a@v1")
  expect_identical(requirement_of("git+file:///src/a"), "git+file:///src/a")
  expect_identical(requirement_of("git@example.org:a/b.git"), "git+ssh://git@example.org/a/b.git")
  withr::local_dir(withr::local_tempdir())
  expect_refusal(install_addmalts(), "source must be")
  expect_refusal(install_addmalts("addmalts"), "a name will not do")
  dir.create("addmalts")
  writeLines("name = \"other\"", "addmalts/pyproject.toml")
  expect_refusal(requirement_of("addmalts"), "neither a checkout")
  writeLines("name = \"addmalts\"", "addmalts/pyproject.toml")
  expect_identical(requirement_of("addmalts"), file.path(normalizePath("."), "addmalts"))
  refusal <- expect_refusal(
    install_addmalts("addmalts", "./env", python = "./absent"), "No Python 3.10"
  )
  expect_match(conditionMessage(refusal), "^No Python")
})

test_that("releases that do not fit together say so", {
  skip_without_python()
  real <- route()
  withr::local_options(addmalts.transport = function(request, ours) real(request, ours + 1L))
  expect_refusal(simulation_designs(), "Install both from the same source")
})
