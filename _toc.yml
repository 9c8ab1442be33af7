format: jb-book
root: book/index
parts:
  - caption: Foundations
    chapters:
      - file: notebooks/01_self_exciting.ipynb
      - file: notebooks/02_etas.ipynb
      - file: notebooks/03_misd.ipynb
  - caption: The flexible model
    chapters:
      - file: notebooks/04_productivity.ipynb
      - file: notebooks/05_anisotropy.ipynb
      - file: notebooks/06_interaction.ipynb
  - caption: Forecasts
    chapters:
      - file: notebooks/08_scoring.ipynb
  - caption: Use
    chapters:
      - file: notebooks/study.ipynb
  - caption: Reference
    chapters:
      - file: book/formats
      - file: book/limits
      - file: book/command-line
      - file: book/bibliography
