format: jb-book
root: book/index
parts:
  - caption: Start
    numbered: 1
    chapters:
      - file: book/result
  - caption: The estimator
    numbered: 1
    chapters:
      - file: book/covariate-shift
      - file: book/weighted-krr
      - file: book/nystrom
      - file: book/effective-dimension
      - file: book/centers
  - caption: The rates
    numbered: 1
    chapters:
      - file: book/theorem
      - file: book/rates-bounded
      - file: book/rates-unbounded
      - file: book/wrong-weights
  - caption: The proof
    numbered: 1
    chapters:
      - file: book/short-proof
      - file: book/operator-inequalities
      - file: book/concentration
      - file: book/risk-bound
  - caption: Experiments
    numbered: 1
    chapters:
      - file: book/simulation
      - file: book/tuning
      - file: book/real-data
      - file: book/own-question
  - caption: Beyond the paper (optional)
    numbered: 1
    chapters:
      - file: book/second-moment
      - file: book/lower-bounds
      - file: book/expected-risk
  - caption: Problems
    chapters:
      - file: book/problems
  - caption: User guide
    chapters:
      - file: book/getting-started
      - file: book/choosing
      - file: book/cost
      - file: book/certificate
      - file: book/saving
      - file: book/troubleshooting
      - file: book/paper-data
      - file: book/benchmarks
  - caption: Guide to raw tables
    chapters:
      - file: book/first-fit
      - file: book/tables
      - file: book/trust
      - file: book/survey
      - file: book/how-it-decides
  - caption: Reference
    chapters:
      - file: book/teachers
      - file: book/operators
      - file: book/glossary
      - file: book/notation
      - file: book/claims
        sections:
          - file: book/claim-tests
      - file: book/errata
      - file: book/api
        sections:
          - file: book/api-book
      - file: book/bibliography
