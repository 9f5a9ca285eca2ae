site_name: ecofit
site_description: How does growth slow with abundance, and how sure can one be?
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [manual.css]
markdown_extensions: [tables, fenced_code, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            filters: ["!^_"]
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_overloads: false
nav:
  - Start:
      - index.md
      - from-r.md
  - Worked examples:
      - tutorial.md
      - many-series.md
      - curves.md
      - experiments.md
      - power-laws.md
      - abundance.md
      - temporal-stability.md
      - theory.md
  - How to:
      - files.md
      - models.md
      - bayesian.md
      - projections.md
      - results.md
      - studies.md
  - Methods and validation:
      - growth-methods.md
      - pooling.md
      - community-methods.md
      - calibration.md
      - benchmarks.md
  - Reference:
      - datasets.md
      - commands.md
      - api.md
      - architecture.md
validation:
  anchors: warn
