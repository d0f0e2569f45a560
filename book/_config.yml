title: Counts in Time
author: the countlib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [handouts/*, notebooks/*]

execute:
  execute_notebooks: cache
  timeout: 600
  # A warning that a cell prints becomes a build error.
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, dollarmath, deflist]

bibtex_bibfiles: [references.bib]

html:
  favicon: _static/favicon.svg

sphinx:
  local_extensions:
    site_frame: ../../../tools # from book/_build/source
  config:
    # Jupyter Book's own list includes Thebe, which wants a network, so this one replaces it.
    extensions:
      - jupyter_book
      - myst_nb
      - site_frame
      - sphinx-mathjax-offline
      - sphinx.ext.viewcode
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_exercise
      - sphinx_external_toc
      - sphinx_multitoc_numbering
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    html_context:
      default_mode: auto
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    templates_path: [_templates]
    html_title: Counts in Time
    html_show_sourcelink: false
    html_copy_source: false
    nitpicky: true
    default_role: literal
    add_module_names: false
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
    toc_object_entries: false
    myst_heading_anchors: 4  # so that a link to a heading is written as on GitHub
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_theme_options:
      use_download_button: false
      use_fullscreen_button: false
      footer_content_items: [colophon.html]
      home_page_in_toc: true
      show_toc_level: 1
