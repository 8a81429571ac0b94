site_name: fieldfit
strict: true
theme:
  name: readthedocs
  navigation_depth: 2
hooks: [docs/reference/generate.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Types are in the signatures, and short docstrings leave out the obvious parameters.
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - tutorial.md
      - translating.md
  - Guide:
      - files.md
      - models.md
      - estimators.md
      - identification.md
      - gaps-and-prediction.md
      - posterior.md
      - starma.md
      - scaling.md
      - plots.md
      - saving.md
      - command-line.md
      - limits.md
  - Papers:
      - papers/yao-brockwell.md
      - papers/robinson-vidal-sanz.md
      - papers/illig-truong-van.md
      - papers/mcelroy-holan.md
      - papers/antunes-quinn-subba-rao.md
      - papers/tables.md
  - Measured:
      - benchmarks.md
      - real-rasters.md
      - peers.md
      - accuracy.md
      - stress.md
  - Reference:
      - reference/fieldfit.md
      - reference/methods.md
      - reference/starma.md
      - reference/plot.md
      - reference/datasets.md
  - Inside:
      - architecture.md
      - exact-likelihood.md
      - iterative-solver.md
