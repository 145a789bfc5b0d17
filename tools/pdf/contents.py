"""The pages that the PDF has, in its order."""

from tools.chapters.labels import pages

CHAPTERS = [name for name, number in pages().items() if number]
#: The other pages that a reader of the chapters needs. The solutions follow them.
APPENDICES = ["problems", "operators", "certificate", "errata", "teachers"]
BACK_MATTER = ["glossary", "notation", "bibliography"]
PRINTED = [*CHAPTERS, *APPENDICES, *BACK_MATTER]
