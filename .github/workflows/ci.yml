name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    # The tests install Debian's packages, and start engines and mount disks of their own. That takes a real file system in /tmp.
    container:
      image: debian:12
      options: --privileged --init --volume /tmp --volume /dev:/dev
    steps:
      - name: Install what the checkout and the SDK need
        run: apt-get update && apt-get install -y --no-install-recommends ca-certificates curl git libicu72
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          global-json-file: global.json
      - run: .ci/run
