"""Keep ``book/NAME.ipynb`` in step with its source, ``book/source/NAME.md``.

The source is MyST and has no outputs. The notebook is written from it, with outputs and
with prose in the plain Markdown that Jupyter and GitHub show. The book's build takes
the prose of the one and the outputs of the other.
"""
