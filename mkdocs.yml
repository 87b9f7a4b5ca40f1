site_name: qbang
site_description: Circuit-frugal optimizers for variational quantum algorithms, on any framework
strict: true
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., adapters, problems]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true
            filters: ["!^_"]

nav:
  - Start: index.md
  - Tutorials:
      - PennyLane: pennylane.md
      - Qiskit: qiskit.md
      - Cirq: cirq.md
  - How to:
      - Choose a method: methods.md
      - Minimize any cost: costs.md
      - Use shots and devices: devices.md
      - Measure with fewer shots: measurement.md
      - Keep to a bill: bill.md
      - Start well, and train first: starts.md
      - Simulate many qubits: wide.md
      - Resume and save: resuming.md
      - Cross-validate: validation.md
      - Run studies: studies.md
      - Restart, chain and prune: extensions.md
      - Add a backend or optimizer: extending.md
  - Reference:
      - Command line: command-line.md
      - Problems: problems.md
      - Input files: files.md
      - Conventions and sharp bits: conventions.md
      - The NumPy simulator: simulator.md
      - Limits: limits.md
      - API: api.md
  - Benchmarks:
      - Bills: bill-benchmark.md
      - Tutorials: tutorial-benchmark.md
      - Optimizers: optimizer-benchmark.md
      - The paper, reproduced: reproduction.md
      - Simulator speed: speed.md
      - Adapter overhead: adapter-overhead.md
  - Architecture and contributing: contributing.md
