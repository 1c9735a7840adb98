title: Bayesian knockoffs
author: the bkfpaper contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", ".*/**", _build, "**.ipynb_checkpoints", bkfpaper, book/bkfbook, tests, notebooks, dist]

execute:
  execute_notebooks: "off"  # `bkfpaper book` has run them through papermill

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx_proof
    - sphinx-mathjax-offline
    - bkfbook.site.extension  # findings first; buttons that lead to the repository, if there is one
    - bkfbook.figures.illustrations  # the pictures of the method chapters
    - bkfbook.figures.paper  # the manuscript's tables and figures
  config:
    language: en_GB
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    myst_heading_anchors: 3  # so that the concordance can link to a section
    nb_render_markdown_format: myst  # computed prose may hold maths, citations and references
    nb_code_prompt_show: "Show {type}"
    nb_code_prompt_hide: "Hide {type}"
    default_role: py:obj  # `name` in a docstring links to its entry
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_custom_sections: [[Attributes, params_style]]  # an entry may have several names
    napoleon_use_param: false
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
    html_static_path: [book/_static]
    html_css_files: [book.css, illustrations.css, paper.css]
    html_theme_options:
      navbar_persistent: []  # otherwise there are two search bars and the phone menu is dead
