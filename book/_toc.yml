format: jb-book
root: index
parts:
  - caption: Start
    chapters:
      - file: primer
  - caption: Chapters
    numbered: 2
    chapters:
      - file: chapters/01_wet_days
      - file: chapters/02_warm_spells
      - file: chapters/03_extreme_counts
      - file: chapters/04_mixtures_in_time
      - file: chapters/05_latent_factors
  - caption: Next
    chapters:
      - file: own_data
  - caption: In class
    chapters:
      - file: assignments
      - file: instructors
  - caption: Reference
    chapters:
      - file: reproducibility
      - file: notation
      - file: glossary
      - file: api
      - file: data
      - file: references
