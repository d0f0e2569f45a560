"""Sphinx's settings for the printed book. tools/build_pdf.py adds the version and the year."""

project, author, root_doc = "Counts in Time", "The countlib authors", "contents"
extensions = ["myst_nb", "sphinxcontrib.bibtex", "print_sphinx", "site_frame"]
nitpicky, numfig, default_role = True, True, "literal"
today_fmt = "%d %B %Y"
myst_enable_extensions = ["colon_fence", "dollarmath", "deflist"]
pygments_style = "friendly"

nb_execution_mode = "off"
nb_merge_streams = True
nb_output_stderr = "error"
nb_mime_priority_overrides = [("latex", "text/html", 25)]

bibtex_bibfiles = ["references.bib"]
bibtex_reference_style, bibtex_default_style = "author_year", "plain"

latex_engine = "xelatex"
latex_documents = [(root_doc, "counts-in-time.tex", project, author, "manual")]
latex_docclass = {"manual": "book"}
latex_additional_files = ["countsintime.sty"]
latex_show_pagerefs = True
latex_table_style = ["booktabs"]
latex_elements = {
    "papersize": "a4paper",
    "pointsize": "11pt",
    "extraclassoptions": "openany",
    "babel": r"\usepackage[main=british]{babel}",
    "passoptionstopackages": r"\PassOptionsToPackage{no-math}{fontspec}",
    "fontpkg": "",
    "fncychap": "",
    "fvset": r"\fvset{fontsize=\codesize}",
    "geometry": r"\usepackage[inner=32mm,outer=28mm,top=28mm,bottom=26mm]{geometry}",
    "figure_align": "!htbp",
    "preamble": r"\usepackage{countsintime}",
    "maketitle": r"\titlepages",
    "tableofcontents": r"\pagestyle{normal}\tableofcontents",
    "printindex": r"\small\raggedright\printindex",
}
