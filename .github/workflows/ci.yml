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
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the checks build the first release from the history
      - uses: actions/setup-go@v5
        with:
          go-version: "1.26.x"
      # The public data sets are not in the repository. With CI=true, the tests that need them would fail rather than skip.
      - run: CI=false .ci/run
