"""Build the book as a PDF.

``edition.py`` writes the chapters again as a second Jupyter Book, meant for paper:
``text.py`` converts their prose, ``code.py`` chooses their code, and ``outputs.py``
converts what it shows. Jupyter Book's LaTeX builder takes it from there, with
``extension.py``, ``config.yml`` and ``printed.sty``.
``tex.py`` runs XeLaTeX, and reads its log.
"""
