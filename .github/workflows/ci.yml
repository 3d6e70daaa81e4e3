name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: "17"
      # For .ci/windows, which takes Python for Windows from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
      - run: echo "$(dirname "$MAMBA_EXE")" >> "$GITHUB_PATH"
      - run: bash .ci/run
        env:
          # The reference data are other people's and are not distributed, so a hosted runner has
          # none. Everywhere else, .ci/run fails without them.
          POLARS_VS_NO_REFERENCE: "1"

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python run.py demo
      - run: python run.py test -q
        env:
          POLARS_VS_NO_REFERENCE: "1"
