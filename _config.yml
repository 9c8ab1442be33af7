title: Flexible ETAS models of earthquakes
author: The flexetas contributors
copyright: ""
only_build_toc_files: true
exclude_patterns: [".*", _build, dist, flexetas, output, tests, "notebooks/*.py"]

execute:
  # Pages show the notebooks' stored outputs, which the tests run again and compare.
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, substitution]

html:
  home_page_in_navbar: true
  extra_footer: Research software, not a warning system.

# The address on GitHub or GitLab. Setting it turns on the launch buttons.
repository:
  url: ""
  branch: main

launch_buttons:
  notebook_interface: ""

sphinx:
  recursive_update: true
  local_extensions:
    archive: book/_ext
    folds: book/_ext
    launch: book/_ext
  config:
    # The whole list, to leave out sphinx_thebe: its script fails on every page.
    extensions:
      - archive
      - folds
      - jupyter_book
      - launch
      - myst_nb
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_multitoc_numbering
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: literal
    toc_object_entries_show_parents: hide
    bibtex_bibfiles: [book/references.bib]
    bibtex_reference_style: author_year
    language: en
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_favicon: book/_static/icon.svg
    html_show_copyright: false
    html_context:
      default_mode: light
    html_theme_options:
      navbar_persistent: []
      footer_content_items: [extra-footer.html]
    myst_heading_anchors: 3
    nb_merge_streams: true
    # What a chapter computes and says is prose like the rest, with citations and references.
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
