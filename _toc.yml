format: jb-book
root: book/index
parts:
  - caption: Use
    chapters:
      - file: notebooks/study.ipynb
  - caption: Reference
    chapters:
      - file: book/command-line
