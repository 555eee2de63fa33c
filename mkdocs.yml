# The manual as a site: `pip install ".[docs]"`, then `mkdocs serve`. A broken link fails the build.
site_name: hypercross
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_options: { warnings: false }
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - index.md
  - install.md
  - tutorial.md
  - Fit a model:
      - surrogate.md
      - fit.md
      - describe-inputs.md
      - inputs.md
      - transforms.md
      - bad-runs.md
      - gradients.md
      - large-data.md
  - Use a model:
      - uncertainty.md
      - sensitivity.md
      - optimise.md
      - propagate.md
      - calibrate.md
      - integrate.md
      - export.md
  - Without code:
      - study.md
      - command.md
      - tables.md
  - Reference:
      - python.md
      - reference.md
      - cpp.md
      - format.md
      - limits.md
      - upgrade.md
      - benchmarks.md
  - How it works:
      - fit-method.md
      - method.md
      - architecture.md
