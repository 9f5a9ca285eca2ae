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
  - index.md
  - Start:
      - tutorial.md
      - choosing.md
      - from-r.md
  - Your data:
      - files.md
      - censuses.md
      - plates.md
      - results.md
  - Growth:
      - growth.md
      - models.md
      - curves.md
      - experiments.md
      - projections.md
      - state-space.md
      - bayesian.md
      - pooling.md
      - hierarchy.md
  - Communities:
      - power-laws.md
      - abundance.md
      - forecasts.md
      - temporal-stability.md
      - theory.md
  - Running:
      - studies.md
      - clusters.md
  - Reference:
      - datasets.md
      - commands.md
      - api.md
      - calibration.md
      - benchmarks.md
      - architecture.md
validation:
  anchors: warn
