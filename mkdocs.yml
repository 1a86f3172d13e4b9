site_name: pyomo-polycuts
site_dir: build/site
use_directory_urls: false  # so that the pages can be opened as files
exclude_docs: "*.py*"
not_in_nav: |
  examples/
  licence.md
hooks: [docs/hooks.py]
extra_css: [style.css]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            heading_level: 3
            members_order: __all__
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Home: index.md
  - Start:
      - A first model: tutorial.md
      - A first grid: tutorial-grid.md
      - choosing.md
  - Models:
      - solver.md
      - functions.md
      - disjunctions.md
      - infeasibility.md
      - parallel.md
      - frameworks.md
      - transformations.md
      - Splitting: npo-split.md
  - Grids:
      - power.md
      - results.md
      - studies.md
      - switching.md
  - Commands and files:
      - command-line.md
      - ampl.md
      - file-formats.md
  - Inside:
      - branch-and-cut.md
      - methods.md
      - whole-expressions.md
      - local-solver.md
      - benchmarks.md
  - Reference:
      - api.md
      - upgrading.md
      - contributing.md
      - architecture.md
