# The printed edition's _config.yml. edition.py adds the paths and the version.
title: Kernel regression under covariate shift
author: The nystrom-iw developers
bibtex_bibfiles: [references.bib]
execute:
  execute_notebooks: "off"
parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]
latex:
  latex_engine: xelatex
  # Its class asks for a package of 1.4 GB that the book does not use.
  use_jupyterbook_latex: false
  latex_documents:
    targetname: nystrom-iw.tex
sphinx:
  config:
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    numfig: true
    pygments_style: tango
    latex_docclass: {manual: book}
    latex_toplevel_sectioning: chapter
    latex_table_style: [booktabs]
    latex_domain_indices: false
    latex_use_xindy: false
    latex_elements:
      papersize: a4paper
      pointsize: 11pt
      extraclassoptions: openany
      fontpkg: ""
      fncychap: ""
      fvset: '\fvset{fontsize=\codesize}'
      geometry: '\usepackage[hmargin=28mm, top=28mm, bottom=30mm]{geometry}'
      figure_align: htbp
      preamble: '\usepackage{printed}'
      maketitle: '\titlepages'
      tableofcontents: '\contentspages'
      makeindex: ""
      printindex: ""
