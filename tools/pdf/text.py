"""Turn a page's MyST into MyST for paper: folds opened, and links given a place."""

import re
from dataclasses import dataclass
from pathlib import Path

from tools.chapters.labels import Target
from tools.chapters.prose import (
    BLOCK,
    ROLE,
    SOLUTION_END,
    SOLUTION_START,
    STATEMENTS,
    api_name,
)
from tools.pdf.contents import BACK_MATTER, CHAPTERS, PRINTED

_TEST_LINKS = re.compile(r"^\*\*Tests?\.\*\* .*\n?| \(\{ref\}`tests? <[\w-]+>`\)", re.M)
#: A formula that was broken only to fit a phone has no point of alignment.
_BROKEN_FORMULA = re.compile(r"\\begin\{aligned\}([^&$]*?)\\end\{aligned\}")
_CHAPTER_IN_TABLE = re.compile(r"(?<=\| )\{ref\}`([\w-]+)`(?= \|)")
_SECTION = re.compile(r"^((?:\([\w-]+\)=\n+)+)## ", re.MULTILINE)


def latex(code: str) -> str:
    """Return a block that passes ``code`` to LaTeX as it is."""
    return f"\n```{{raw}} latex\n{code}\n```\n"


def inline(code: str) -> str:
    return f"{{latex}}`{code}`"


def section_labels(text: str) -> set[str]:
    """Return the labels of the sections that get a number in print."""
    return set(re.findall(r"[\w-]+", " ".join(_SECTION.findall(text))))


def _ending_with(body: str, code: str) -> str:
    """Put ``code`` on the last line of the text, or else below a formula."""
    last = body.rpartition("\n")[2]
    return body + (latex(code) if re.match(r"\$\$|```|\|", last) else inline(code))


def _environment(name: str, heading: str, body: str) -> str:
    runs_in = not re.match(r"\$\$|```|\d\. |- ", body.lstrip())
    text = f"{heading} {body.lstrip()}" if runs_in else f"{heading}\n\n{body}"
    return "\n".join([latex(rf"\begin{{{name}}}"), text, latex(rf"\end{{{name}}}")])


@dataclass
class PrintedText:
    """Converts the text of one page. ``sections`` get a number in print."""

    name: str
    targets: dict[str, Target]
    values: dict[str, str]
    sections: set[str]

    def __call__(self, text: str) -> str:
        text = _TEST_LINKS.sub("", text)
        text = _CHAPTER_IN_TABLE.sub(lambda m: self.targets[m[1]].text, text)
        text = _BROKEN_FORMULA.sub(lambda m: m[1].strip().replace("\\\\", ""), text)
        return BLOCK.sub(self._block, ROLE.sub(self._role, text))

    def _role(self, match: re.Match[str]) -> str:
        role, content = match.groups()
        if role == "glue:text":
            return self.values[content]
        if role in ("func", "class"):
            return api_name(role, content)
        if role in ("ref", "prf:ref"):
            words, _, label = content.removesuffix(">").rpartition("<")
            return self._reference(words.strip(), label, is_statement=role != "ref")
        return match[0]

    def _reference(self, words: str, label: str, is_statement: bool) -> str:
        file, title = self.targets[label]
        page = Path(file).stem
        if page not in PRINTED:
            return f"{words or f'“{title}”'} (on the book's website)"
        key = rf"\detokenize{{{page}:{label}}}"
        if words:
            return words + inline(rf"~(p.\,\pageref{{{key}}})")
        if is_statement or re.fullmatch(r"\w+ [\d.]+", title):
            return inline(rf"\hyperref[{key}]{{{title.replace(' ', '~')}}}")
        if label == page and page not in BACK_MATTER:
            word = "Chapter" if page in CHAPTERS else "Appendix"
            return inline(rf"{word}~\ref{{{key}}}")
        if label in self.sections and page not in BACK_MATTER:
            return inline(rf"Section~\ref{{{key}}}")
        return f"“{title}”" + inline(rf"~(p.\,\pageref{{{key}}})")

    def _block(self, match: re.Match[str]) -> str:
        kind, title = match["kind"].removeprefix("prf:"), match["title"]
        body = BLOCK.sub(self._block, match["body"].strip())
        if kind == "solution-start":
            return f"{SOLUTION_START}{title}\n"
        if kind == "solution-end":
            return SOLUTION_END
        if kind == "proof" or (kind == "dropdown" and title.startswith("Proof")):
            return _environment(
                "printedproof", f"*{title or 'Proof'}.*", _ending_with(body, r"\proved")
            )
        if kind in ("dropdown", "warning", "note"):
            return _environment("aside", f"**{title or kind.capitalize()}.**", body)
        if kind not in STATEMENTS:
            return match[0]
        (label,) = re.findall(r":label: (.*)", match["options"])
        anchor = inline(rf"\phantomsection\label{{\detokenize{{{self.name}:{label}}}}}")
        number = f"**{self.targets[label].text}**"
        heading = f"{anchor}{number} ({title})." if title else f"{anchor}{number}."
        if kind == "exercise":
            body = _ending_with(body, rf"\solved{{{label}}}")
            return _environment("exercise", heading, body)
        return _environment("statement", heading, body)
