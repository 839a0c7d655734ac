site_name: cds-gc
site_description: A chromatography data system for gas chromatography
site_dir: build/manual
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Instrument PCs are often offline, so the site loads nothing from elsewhere and works from a plain folder.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.indexes, search.highlight]
extra:
  generator: false
  polyfills: [scripts/iframe-worker.js]  # without this, the offline plugin takes one from a CDN

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [griffe_pydantic]
            filters: ["!^_", "!^model_config$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

nav:
  - Start here: index.md
  - Tutorials:
      - Your first day: tutorials/first-day.md
  - How-to guides:
      - Daily work:
          - how-to/pages.md
          - how-to/import-and-export.md
          - how-to/review.md
          - how-to/held-results.md
          - how-to/reports.md
          - how-to/reprocess.md
      - Methods:
          - how-to/method-editor.md
          - how-to/own-method.md
          - how-to/simulator.md
      - Instruments:
          - how-to/connect-a-gc.md
          - how-to/instrument-pc.md
          - how-to/emulators.md
          - how-to/add-a-driver.md
      - LIMS:
          - how-to/lims.md
          - how-to/lims-csv.md
          - how-to/testing.md
      - Administration:
          - how-to/deployment.md
          - how-to/users.md
          - how-to/restore.md
  - Reference:
      - reference/glossary.md
      - Files:
          - reference/files.md
          - reference/sequences.md
          - reference/method-file.md
      - Analysis:
          - reference/integration.md
          - reference/checks.md
          - reference/guards.md
          - reference/results.md
      - Standard methods:
          - reference/standards/astm-d5441.md
          - reference/standards/astm-d3545.md
          - reference/standards/astm-e2409.md
          - reference/standards/en-14667.md
          - reference/standards/epa-1671.md
      - Pages and reports:
          - reference/pages.md
          - reference/reports.md
      - Instruments:
          - reference/acquisition.md
          - reference/drivers.md
          - reference/driver-evidence.md
          - reference/simulator.md
      - Data and programs:
          - reference/store.md
          - reference/api.md
          - reference/csv-mapping.md
          - reference/python.md
      - Figures:
          - reference/figures/index.md
          - Qualification and bias: reference/figures/qualification.md
          - Integration: reference/figures/integration.md
          - Methods: reference/figures/methods.md
          - A laboratory's own method: reference/figures/own-methods.md
          - The simulator: reference/figures/simulator.md
          - Acquisition: reference/figures/acquisition.md
          - The store and the API: reference/figures/store.md
          - Files and commands: reference/figures/files.md
          - The pages: reference/figures/pages.md
  - Explanation:
      - explanation/integration.md
      - explanation/identification.md
      - explanation/simulator.md
      - explanation/safety.md
      - architecture.md
