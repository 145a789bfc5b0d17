title: Kernel regression under covariate shift
author: The nystrom-iw developers
copyright: "2026"
only_build_toc_files: true
# only_build_toc_files does not look into hidden folders.
exclude_patterns: [_build, ".*", "**/.ipynb_checkpoints", dist, my-notebooks, handouts]

execute:
  # tools/chapters runs the chapters, and its extension refuses stale outputs.
  execute_notebooks: "off"
  stderr_output: error

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_proof
    - sphinx_exercise
    - sphinx-mathjax-offline
  local_extensions:
    tools.chapters.api_pages: .
    tools.chapters.extension: .
    tools.chapters.site: .
  config:
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_use_param: false
    napoleon_use_rtype: false
    # Attributes are listed like parameters, so that their types need no link target.
    napoleon_custom_sections: [[Attributes, params_style]]
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    # The copy button leaves out prompts and printed output.
    copybutton_prompt_text: '>>> |\.\.\. ?|\$ '
    copybutton_prompt_is_regexp: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
    html_static_path: [book/_static]
    html_css_files: [book.css, scrolling.css, zoom.css, print.css]
    # A printed page has only the solutions that its reader has opened.
    togglebutton_open_on_print: false
    # Light or dark, as the device prefers.
    html_context: {default_mode: auto}
    html_theme_options:
      # Otherwise the phone menu does not open, and desktops get two search bars.
      navbar_persistent: []
