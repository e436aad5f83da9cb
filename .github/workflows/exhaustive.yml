name: Run the exhaustive checks

on:
  schedule:
    - cron: "17 3 * * 6"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  task:
    strategy:
      fail-fast: false
      matrix:
        task:
          - test --exhaustive
          - explore
          - budget
          - colab
          - stress buffer_stock ss_aggregation life_cycle relaxation
          - stress adjustment_cost
          - stress sequence_space
          - stress stages
    runs-on: ubuntu-latest
    timeout-minutes: 330
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
          cache: pip
      - run: python tasks.py ${{ matrix.task }}

  # A reader's `pip install` takes the newest releases, and not the pins.
  newest-packages:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install --upgrade pip
      - run: python -m pip install --editable ".[notebooks,coursework,cluster]" --group dev
      - run: python -m pytest -q -m "not exhaustive" --ignore tests/book --ignore tests/coursework
