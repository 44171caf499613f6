site_name: addmalts
site_description: Causal inference for distributional outcomes
docs_dir: pages
use_directory_urls: false  # so that the site opens from a folder

theme:
  font: false
  features: [content.code.copy, navigation.footer, search.highlight]

extra_css: [docs/site/wide.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
            filters: ["!^_"]
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

# Paths are those of the repository. build.py adds a page for each public module and R topic.
nav:
  - Start: README.md
  - Guide:
      - docs/concepts.md
      - docs/designs.md
      - docs/reference.md
      - docs/warnings.md
      - docs/saving.md
      - Further questions: docs/questions.md
      - docs/sampling.md
      - docs/visits.md
      - docs/changes.md
      - docs/units.md
      - docs/power.md
      - docs/report.md
      - docs/cgm.md
      - docs/readings.md
      - docs/bins.md
      - docs/joint.md
      - docs/files.md
      - docs/large-readings.md
      - docs/jdrf.md
      - R: docs/r.md
  - Method and evidence:
      - docs/method.md
      - docs/benchmarks.md
      - docs/scaling.md
  - Vignettes:
      - Quickstart: vignettes/rendered/quickstart.md
      - A whole CGM trial: vignettes/rendered/cgm_trial.md
      - The paper's CGM study: vignettes/rendered/cgm_study.md
      - Four real analyses: vignettes/rendered/real_data.md
      - STAR and NHANES: vignettes/rendered/clusters_and_weights.md
      - Minimum wages: vignettes/rendered/minimum_wages.md
      - Life tables: vignettes/rendered/life_tables.md
      - County incomes: vignettes/rendered/county_incomes.md
      - Reaction times: vignettes/rendered/reaction_times.md
      - Vital signs: vignettes/rendered/vital_signs.md
      - A referee's questions: vignettes/rendered/referee_questions.md
      - Gallery: vignettes/rendered/gallery.md
      - A simulation study: vignettes/rendered/simulation_study.md
      - Schools, in R: r_bridge/rpkg/vignettes/addmalts.md
  - CHANGELOG.md
  - CONTRIBUTING.md
