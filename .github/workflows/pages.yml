name: Publish the book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

# Runs on one branch take turns, so an older build cannot end after a newer one.
concurrency:
  group: pages-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
          cache: pip
      - run: bash .ci/run
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - uses: actions/checkout@v6
      # An old run can be started again by hand.
      - name: Check that this is still the newest commit
        id: check
        run: |
          newest=$(git ls-remote --exit-code origin "$GITHUB_REF")
          if [ "${newest%%[[:space:]]*}" = "$GITHUB_SHA" ]; then
            echo "newest=true" >> "$GITHUB_OUTPUT"
          else
            echo "::notice::Not published, because the branch has a newer commit."
          fi
      - if: steps.check.outputs.newest
        uses: actions/download-artifact@v7
        with:
          name: github-pages
          path: ${{ runner.temp }}
      # Binder and Colab open files from a branch, so the reader's edition gets one.
      - if: steps.check.outputs.newest
        run: |
          tar -xf "$RUNNER_TEMP/artifact.tar" ./notebooks
          bash .github/publish-notebooks
      - if: steps.check.outputs.newest
        id: deployment
        uses: actions/deploy-pages@v5
