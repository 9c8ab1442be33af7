format: jb-book
root: book/index
parts:
  - caption: Use
    chapters:
      - file: notebooks/study.ipynb
  - caption: Reference
    chapters:
      - file: book/formats
      - file: book/limits
      - file: book/command-line
      - file: book/bibliography
