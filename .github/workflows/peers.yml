# Each week, installs the rival packages and checks that their adapters still give them a fair run.
# It also checks our comparators against the manuscript's R packages.
name: Check the rivals' adapters

on:
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  peers:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make check-peers
      - uses: mamba-org/setup-micromamba@v2
      - run: make check-r
