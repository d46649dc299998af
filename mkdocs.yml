# `make docs` gathers the pages in build/pages (see docs/site/gather.py), and Zensical builds them.
site_name: arvem-cvx
site_description: Verify analytic solutions, benchmark generic solvers, and teach convex reformulation
docs_dir: build/pages
site_dir: build/site
strict: true
validation:
  links:
    not_found: warn
    anchors: warn

nav:
  - Home:
      - README.md
      - docs/installing.md
  - Check a paper:
      - docs/start.md
      - docs/claims.md
      - docs/checks.md
      - docs/algorithms.md
      - docs/derive.md
      - examples/README.md
  - Solve and benchmark:
      - docs/any-problem.md
      - docs/rewriting.md
      - docs/nonconvex.md
      - docs/alternate.md
      - docs/racing.md
      - docs/performance.md
  - Teach:
      - notebooks/README.md
      - notebooks/[0-9]*.md
  - Feng and Zhao's problem:
      - docs/feng-zhao.md
      - docs/model.md
      - docs/methods.md
      - docs/paper-to-code.md
      - docs/errata.md
      - docs/reproduction.md
      - docs/paper-checks.md
      - docs/certificates.md
      - docs/benchmark.md
      - benchmarks/report/report.md
      - docs/own-method.md
      - docs/scenarios.md
      - docs/tables.md
      - docs/formats.md
      - docs/results.md
  - Reference:
      - docs/commands.md
      - docs/*.md  # every page that is not named elsewhere
      - docs/python.md
      - API reference:
          - docs/site/api/functions.md
          - docs/site/api/results.md
          - docs/site/api/models.md
          - docs/site/api/routines.md
      - docs/code-map.md

theme:
  font: false  # the theme's own come from another host
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: lucide/moon, name: Use the dark theme}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: lucide/sun, name: Use the light theme}
extra_css:
  - docs/site/style.css

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as on a code host.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - literate-nav
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
