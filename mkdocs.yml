site_name: cvinfer
site_description: Small-sample inference for coefficients of variation and lognormal means
strict: true
theme:
  name: readthedocs
  highlightjs: false
extra_css: [tables.css]
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Getting started: index.md
  - Worked examples:
      - Validating an assay: example-assay.md
      - Comparing laboratories: example-laboratories.md
      - A gauge study: example-gauge.md
      - Exposure with non-detects: example-exposure.md
      - A crossover: example-crossover.md
  - Guide:
      - Choosing a model and method: choosing.md
      - Sampling designs: designs.md
      - Precision studies: precision.md
      - Precision profiles: profiles.md
      - Input rules and limits: input.md
      - Reports, diagnostics and plots: reports.md
      - Warnings and their false alarms: warnings.md
      - Batches: batches.md
      - Planning a study: planning.md
      - Coming from R: from-r.md
  - Evidence:
      - Calibration: calibration.md
      - Calibration of every method: calibration-methods.md
      - The papers' simulations: reproduction.md
      - Performance: performance.md
  - Reference:
      - Methods: methods.md
      - API reference: api.md
      - Contributing: contributing.md
