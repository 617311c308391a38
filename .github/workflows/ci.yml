name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  cpu:
    runs-on: ubuntu-latest
    # The simulator needs the toolkit's headers, but no GPU.
    container:
      image: nvidia/cuda:13.0.0-devel-ubuntu24.04
      options: --cap-add SYS_ADMIN --security-opt apparmor=unconfined # the tests mount small disks
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  gpu:
    # Set the repository variable GPU_RUNNER to the label of a runner with a GPU and the CUDA toolkit.
    # Pull requests stay off it, since they could run a stranger's code there.
    if: vars.GPU_RUNNER != '' && github.event_name == 'push'
    runs-on: ${{ vars.GPU_RUNNER }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: make test-gpu
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: gpu-report
          path: build/gpu-report.txt
