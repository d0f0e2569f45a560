# Publishes the book. In the repository's settings, set Pages' source to GitHub Actions.
name: Publish the book

on:
  push:
    branches: [main]
  workflow_dispatch:

concurrency:
  group: pages

jobs:
  build:
    runs-on: ubuntu-latest
    permissions:
      contents: write
    env:
      COUNTLIB_REPOSITORY: ${{ github.repository }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install TeX, for the PDF
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends texlive-xetex texlive-latex-extra \
            texlive-fonts-recommended latexmk fonts-freefont-otf xindy tex-gyre fonts-dejavu
      - run: make check-results
      - run: make pdf
      - uses: actions/upload-pages-artifact@v5
        with:
          path: book/_build/html
      - name: Put the notebooks on a branch, for Colab and Binder
        run: |
          export GIT_INDEX_FILE="$RUNNER_TEMP/index"
          git --work-tree=book/_build/source/notebooks add --all
          commit=$(git -c user.name=book -c user.email=book@localhost commit-tree -m "Notebooks of $GITHUB_SHA" "$(git write-tree)")
          git push --force origin "$commit:refs/heads/notebooks"

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
