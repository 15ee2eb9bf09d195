site_name: modadc
site_description: Co-simulation testbench and design kit for ring-oscillator modulo ADCs
site_dir: out/docs
strict: true
use_directory_urls: false # so that the site opens from files
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site loads nothing from other hosts
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pymodel]
          options:
            docstring_section_style: list
            extensions: [docs/doctests.py]
            filters: public
            inherited_members: true
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Glossary: glossary.md
  - Designing:
      - Design and decoders: decoder.md
      - A real input: inputs.md
      - A ring that can be built: buildable.md
      - A pair of rings, and no hold: pair.md
      - The wide counter: wide-counter.md
      - Noise and skew: noise.md
      - The recommended converter: recommended.md
      - Which converter to build: explore.md
      - Results: results.md
      - Several channels: spacetime.md
  - The ring:
      - Rings: circuit.md
      - Your own netlist: circuit-netlists.md
      - Noise from the transistors: circuit-noise.md
      - The counter in transistors: circuit-counter.md
      - Corners and mismatch: corners.md
      - Runs at transistor level: circuit-studies.md
  - In the lab:
      - Captures: captures.md
      - Calibration: calibration.md
      - Unwrapping with no design: unwrap.md
      - Measuring a tone: measure.md
  - The Verilog:
      - Datasheet: datasheet.md
      - Speed and area on an FPGA: fpga.md
      - A core for silicon: silicon.md
      - Verification: verification.md
      - Verifying your own core: verify.md
  - Python:
      - Python library: library.md
      - API reference: api.md
  - The method:
      - Theory: theory.md
      - Reproducing the paper: reproduce.md
  - Reference:
      - Files and the command line: formats.md
      - Limits: limits.md
