name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # The package is also installed from this clone's git URL.
      - uses: actions/setup-python@v6
        with:
          # .ci/run takes the oldest and the newest that it finds.
          python-version: |
            3.11
            3.14
      - run: bash .ci/run
      # The site has the PDF in it, as nystrom-iw.pdf.
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  # To publish: set Pages' source to "GitHub Actions", and the repository variable
  # PUBLISH_BOOK to "true".
  publish:
    if: github.ref == 'refs/heads/main' && vars.PUBLISH_BOOK == 'true'
    needs: check
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
