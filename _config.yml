title: Durable Goods
author: The Durable Goods contributors
copyright: "2026"

# To get Binder and Colab buttons, give the address here. The Pages workflow supplies it by itself.
# repository: {url: https://github.com/OWNER/NAME, branch: main}

only_build_toc_files: true
exclude_patterns: ["**.ipynb_checkpoints"]

execute:
  execute_notebooks: "off"  # `python tasks.py book` runs them, in parallel, before Sphinx starts
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  extra_footer: The text is under CC BY 4.0 and the code under the MIT licence.

latex:
  latex_documents: {targetname: durable-goods.tex}

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx_exercise
    - sphinx_proof
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
    - tools.site
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    napoleon_use_ivar: true
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_context: {default_mode: auto}  # the theme logs an error on every page without it
    # Without this there are two search boxes, and the menu button does nothing on a phone.
    html_theme_options: {navbar_persistent: [], use_download_button: false}
    html_copy_source: false  # a reader downloads the edition, not the sources
    latex_additional_files: [book/_static/bbm.sty]
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
    nitpick_ignore_regex:
      # Only the library's own public names have pages to link to.
      - ["py:.*", "(?!durable_goods\\.).*"]
