"""Turn a chapter's MyST into the Markdown that Jupyter and GitHub show."""

import re
from dataclasses import dataclass, field

from tools.chapters.labels import Target, author_and_year

ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")
BLOCK = re.compile(
    r"^(?P<fence>:{3,}|`{3,})\{(?P<kind>[\w:-]+)\} *(?P<title>.*)\n"
    r"(?P<options>(?::[\w-]+:.*\n)*)(?P<body>(?s:.*?))^(?P=fence)$",
    re.MULTILINE,
)
STATEMENTS = {
    "algorithm",
    "corollary",
    "definition",
    "exercise",
    "lemma",
    "proposition",
    "theorem",
}
#: Stand alone on a line where a solution, which may span cells, starts and ends.
SOLUTION_START, SOLUTION_END = "<!-- solution -->", "<!-- end of solution -->"


def anchor(label: str) -> str:
    return f'<a id="{label}"></a>'


def api_name(role: str, path: str) -> str:
    """Return a function or a class as code, without its module."""
    name = path.rpartition(".")[2]
    return f"`{name}()`" if role == "func" else f"`{name}`"


def fold(summary: str, text: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{text}\n\n</details>"


def _boxed(heading: str, body: str) -> str:
    # Markdown's own ">" would end up inside a formula of several lines.
    return f"<blockquote>\n\n{heading}\n\n{body}\n\n</blockquote>"


@dataclass
class Prose:
    """Converts the text of one notebook, and notes the works that it cites."""

    file: str
    targets: dict[str, Target]
    values: dict[str, str]
    cited: set[str] = field(default_factory=set)

    def __call__(self, text: str) -> str:
        text = BLOCK.sub(self._block, text)
        text = ROLE.sub(self._role, text)
        text = re.sub(
            r"\$\$([^$]+)\$\$ *\(([\w-]+)\)$", self._equation, text, flags=re.M
        )
        text = re.sub(r"^\(([\w-]+)\)=$", anchor(r"\1") + "\n", text, flags=re.M)
        return re.sub(r"^(.+)\n: ", r"**\1.** ", text, flags=re.M)

    def _target(self, label: str) -> Target:
        if label not in self.targets:
            raise ValueError(f"{self.file} refers to {label!r}, which labels nothing.")
        return self.targets[label]

    def _equation(self, match: re.Match[str]) -> str:
        formula, label = match.groups()
        number = self._target(label).text.strip("()")
        return f"{anchor(label)}\n\n$$\n{formula.strip()}\n\\tag{{{number}}}\n$$"

    def _role(self, match: re.Match[str]) -> str:
        role, content = match.groups()
        if role == "glue:text":
            return self.values[content]
        if role in ("func", "class"):
            return api_name(role, content)
        if role in ("cite:t", "cite:p"):
            keys = content.replace(" ", "").split(",")
            self.cited.update(keys)
            works = [author_and_year(key) for key in keys]
            if role == "cite:t":
                return ", ".join(f"{who} [{year}]" for who, year in works)
            return f"[{', '.join(f'{who}, {year}' for who, year in works)}]"
        if role in ("ref", "numref", "eq", "prf:ref"):
            words, _, label = content.removesuffix(">").rpartition("<")
            file, text = self._target(label)
            page = "" if file == self.file else file
            is_title = file.partition(".")[0] == label and page
            return f"[{words.strip() or text}]({page}{'' if is_title else '#' + label})"
        raise ValueError(f"{self.file} uses {{{role}}}, which has no plain form here.")

    def _block(self, match: re.Match[str]) -> str:
        kind, title = match["kind"].removeprefix("prf:"), match["title"]
        body = BLOCK.sub(self._block, match["body"].strip())
        if kind in ("solution-start", "solution-end"):
            return SOLUTION_START if kind == "solution-start" else SOLUTION_END
        if kind == "proof":
            return _boxed("*Proof.*", body)
        if kind == "dropdown":
            return fold(title, body)
        if kind in ("warning", "note"):
            return _boxed(f"**{kind.capitalize()}**", body)
        label = re.search(r":(?:label|name): (.*)", match["options"])
        if label and kind in (*STATEMENTS, "table"):
            name = f"{anchor(label[1])}**{self._target(label[1]).text}**"
            if kind == "table":
                return f"{name} {title}\n\n{body}"
            return _boxed(f"{name} ({title})" if title else name, body)
        raise ValueError(
            f"{self.file} has a {{{kind}}} block with no label, or no plain form here."
        )
