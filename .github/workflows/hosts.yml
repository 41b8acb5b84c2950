# The quick tests, with the macro running on each kind of host. This workflow has not been run yet.
name: Hosts

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable --no-self-update
      # One of those that are skipped mounts a disk, which a runner may not.
      - run: cargo test --locked -p storage-vfs --features conformance,serve -- --skip disasters
      - run: cargo test --locked -p storage-embed -p storage-embed-macros -p storage-rules
      - name: The examples again, baked
        run: cargo test --locked -p storage-embed --doc
        env:
          STORAGE_EMBED_MODE: baked
