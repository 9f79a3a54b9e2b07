site_name: geofrag
site_description: From oedometer files to settlement fragility curves
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
hooks:
  - docs/examples_hook.py
exclude_docs: |
  *.py
  __pycache__/
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            members: false
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Start: index.md
  - For a designer:
      - tutorial.md
      - lab-files.md
      - calibration.md
      - problem-files.md
      - settlement.md
      - ground.md
      - consolidation.md
      - monitoring.md
      - footings.md
      - finite-elements.md
      - results.md
  - For a researcher:
      - tutorial-research.md
      - pymc.md
      - checks.md
      - methods.md
      - fields.md
      - validation.md
      - benchmarks.md
  - For a contributor:
      - architecture.md
      - api.md
