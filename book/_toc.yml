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
  - caption: Library
    chapters:
      - file: library/install
      - file: library/quickstart
      - file: library/choosing
      - file: library/from_r
      - file: library/guide
        sections:
          - file: library/models
          - file: library/diagnostics
          - file: library/time
          - file: library/files
          - file: library/series
          - file: library/mixtures
          - file: library/extremes
          - file: library/chains
          - file: library/factors
          - file: library/bayes
          - file: library/many
          - file: library/stations
          - file: library/climate
          - file: library/commands
          - file: library/claims
      - file: library/accuracy
      - file: library/performance
      - file: library/development
  - caption: In class
    chapters:
      - file: assignments
      - file: instructors
        sections:
          - file: library/course
          - file: library/marking
          - file: library/assignments
  - caption: Reference
    chapters:
      - file: reproducibility
      - file: notation
      - file: glossary
      - file: api
      - file: data
      - file: references
