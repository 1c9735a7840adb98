# Pages under executed/ are the executed notebooks: `bkfpaper book` writes them from notebooks/.
format: jb-book
root: book/index
parts:
  - caption: I. The paper
    chapters:
      - file: book/introduction
      - file: book/knockoffs
      - file: book/latent
        sections:
          - file: book/families
          - file: book/graph-prior
          - file: book/priors
          - file: book/mcmc
      - file: book/bound
      - file: book/simulation-design
      - file: book/simulation-results
        sections:
          - file: executed/scenario-1
          - file: executed/scenario-2
          - file: executed/scenario-3
          - file: executed/aft
      - file: book/sensitivity-analysis
        sections:
          - file: executed/sensitivity
      - file: book/application
        sections:
          - file: executed/prostate
      - file: book/conclusions
  - caption: II. Checking the paper
    chapters:
      - file: executed/check-knockoffs
      - file: executed/check-sampler
      - file: executed/check-bound
      - file: executed/check-asymptotics
      - file: book/samplers
      - file: executed/stability
      - file: executed/departures
      - file: executed/scorecard
      - file: executed/many-rows
  - caption: III. Beyond the paper
    chapters:
      - file: executed/averaged
      - file: executed/stress
      - file: executed/responses
      - file: book/adjusting
      - file: executed/real-table
      - file: executed/wide
      - file: executed/sets
  - caption: IV. Using it
    chapters:
      - file: executed/quickstart
      - file: executed/explore
      - file: executed/your-data
      - file: executed/your-design
      - file: book/guide
      - file: book/advice
      - file: executed/recipes
      - file: book/rerun
      - file: executed/performance
  - caption: V. The course
    chapters:
      - file: executed/lesson-1
      - file: executed/lesson-2
      - file: executed/lesson-3
      - file: executed/lesson-4
      - file: executed/lesson-5
      - file: book/instructors
  - caption: Reference
    chapters:
      - file: book/concordance
      - file: book/api
      - file: book/architecture
      - file: book/notation
      - file: book/glossary
      - file: executed/provenance
      - file: book/bibliography
