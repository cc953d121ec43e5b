name: Test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  linux:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: mamba-org/setup-micromamba@v3
      - run: .ci/run
  others:
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      # The scenarios in tests/ are written for GNU's tools and Linux's /proc, so these two stand in for them here.
      - run: cargo test --locked --lib
      - run: examples/tour
      - run: .ci/merge-cases target/release/git-tsdb
