format: jb-book
root: book/index
parts:
  - caption: The puzzle
    numbered: 2
    chapters:
      - file: book/facts/why_durables
  - caption: Down payments
    numbered: 2
    chapters:
      - file: book/buffer_stock/model
      - file: book/buffer_stock/smoothness
  - caption: Adjustment costs
    numbered: 2
    chapters:
      - file: book/adjustment_cost/finite_state
      - file: book/adjustment_cost/lumpy_purchases
  - caption: (S,s) aggregation
    numbered: 2
    chapters:
      - file: book/ss_aggregation/cross_section
      - file: book/ss_aggregation/estimation
  - caption: The life cycle
    numbered: 2
    chapters:
      - file: book/life_cycle/spending_by_age
      - file: book/life_cycle/economy
      - file: book/life_cycle/borrowing_limits
  - caption: Relaxation
    numbered: 2
    chapters:
      - file: book/relaxation/method
      - file: book/relaxation/habits
  - caption: Policy
    numbered: 2
    chapters:
      - file: book/sequence_space/cheques
      - file: book/sequence_space/keynesian_cross
  - caption: A model of your own
    numbered: 2
    chapters:
      - file: book/own_model/writing
  - caption: Closing
    numbered: 2
    chapters:
      - file: book/conclusion
  - caption: Appendices
    chapters:
      - file: book/coursework/index
      - file: book/appendix/scorecard
        sections:
          - file: book/appendix/replication_methods
          - file: book/appendix/replication_down_payments
          - file: book/appendix/replication_ss_aggregation
          - file: book/appendix/replication_life_cycle
          - file: book/appendix/replication_life_cycle_data
          - file: book/appendix/replication_relaxation
      - file: book/appendix/primer
      - file: book/appendix/glossary
      - file: book/appendix/notation
      - file: book/appendix/numerical_tools
      - file: book/appendix/your_own_data
      - file: book/appendix/instructors
      - file: book/appendix/performance
      - file: book/appendix/api
        sections:
          - file: book/appendix/api/buffer_stock
          - file: book/appendix/api/adjustment_cost
          - file: book/appendix/api/ss_aggregation
          - file: book/appendix/api/life_cycle
          - file: book/appendix/api/relaxation
          - file: book/appendix/api/sequence_space
          - file: book/appendix/api/stages
          - file: book/appendix/api/empirics
          - file: book/appendix/api/data
          - file: book/appendix/api/numerics
          - file: book/appendix/api/replication
      - file: book/appendix/bibliography
