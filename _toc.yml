format: jb-book
root: book/intro
parts:
  - caption: The book
    chapters:
      - file: book/primer
      - file: book/spatial_modulation
  - caption: Look-up
    chapters:
      - file: book/references
