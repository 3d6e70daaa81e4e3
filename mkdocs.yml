site_name: polars-vs
site_description: Utilities and QALYs in Polars, with the value set's uncertainty
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
plugins: [search]
markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
nav:
  - Home: index.md
  - Jobs:
      - survey.md
      - trial.md
      - model-inputs.md
      - providers.md
      - platform.md
      - adding-a-value-set.md
      - fitting.md
  - Without Python:
      - web-page.md
      - plans.md
      - command-line.md
  - Methods:
      - methods.md
      - papers.md
      - benchmarks.md
  - Reference:
      - files.md
      - responses.md
      - value-sets.md
      - trial-rules.md
      - plots.md
      - plan-keys.md
      - notices.md
      - catalogue.md
      - api.md
      - spec-format.md
      - from-r.md
      - upgrading.md
      - architecture.md
