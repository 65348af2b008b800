site_name: askt
site_dir: build/manual
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks:
  - docs/site_pages.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            heading_level: 3
            members_order: source
            inherited_members: true
            docstring_options: { warn_missing_types: false, ignore_init_summary: true }
validation:
  links: { anchors: warn, unrecognized_links: warn }
  nav: { omitted_files: warn }
not_in_nav: |
  /clients/*/**
  /examples/**
  /proto/**
  /tests/**
  /perf/**
  /LICENSE.md
nav:
  - README.md
  - Tutorial: docs/tutorial.md
  - In Python:
      - docs/studies.md
      - docs/outputs.md
      - docs/objectives.md
      - docs/calibration.md
      - docs/results.md
      - docs/evaluation.md
      - docs/integrations.md
      - docs/api.md
  - With any program:
      - docs/programs.md
      - docs/program-output.md
      - docs/study-file.md
      - docs/sheets.md
      - docs/cli.md
      - docs/dashboard.md
  - On many machines:
      - docs/storage.md
      - docs/deployment.md
      - docs/clusters.md
      - clients/README.md
      - docs/http.md
      - docs/protocol.md
  - Searches:
      - docs/auto.md
      - docs/small-budgets.md
      - docs/algorithms.md
      - docs/options.md
  - Evidence:
      - docs/benchmarks.md
      - docs/bench.md
      - docs/reproduction.md
      - docs/performance.md
  - docs/architecture.md
