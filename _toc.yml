format: jb-book
root: notebooks/index.ipynb
parts:
  - caption: Start
    chapters:
      - file: book/primer
  - caption: Foundations
    chapters:
      - file: notebooks/01_self_exciting.ipynb
      - file: notebooks/02_etas.ipynb
      - file: notebooks/03_misd.ipynb
      - file: notebooks/04_scoring.ipynb
      - file: notebooks/05_checking.ipynb
  - caption: The flexible model
    chapters:
      - file: notebooks/06_productivity.ipynb
      - file: notebooks/07_anisotropy.ipynb
      - file: notebooks/08_interaction.ipynb
      - file: notebooks/09_simulation_study.ipynb
      - file: notebooks/10_chile.ipynb
      - file: notebooks/11_japan.ipynb
  - caption: Beyond the paper
    chapters:
      - file: notebooks/12_building_auto.ipynb
      - file: notebooks/13_large_earthquake.ipynb
      - file: notebooks/14_beyond.ipynb
      - file: notebooks/15_synthesis.ipynb
  - caption: Use
    chapters:
      - file: book/running
      - file: book/after-an-earthquake
      - file: notebooks/aftershocks.ipynb
      - file: book/your-region
      - file: notebooks/study.ipynb
      - file: book/own-model
      - file: book/other-programs
      - file: book/reruns
  - caption: Reference
    chapters:
      - file: book/conventions
      - file: book/formats
      - file: book/coverage
      - file: book/incomplete
      - file: book/limits
      - file: book/command-line
      - file: book/api
      - file: notebooks/16_performance.ipynb
      - file: book/algorithm
      - file: book/departures
      - file: book/notation
      - file: book/bibliography
  - caption: The project
    chapters:
      - file: book/credits
      - file: book/citing
      - file: book/architecture
      - file: book/publishing
