"""Write the pages and their figure, unless an entry breaks the ledger's rule."""

import sys

from tools.claims import figure
from tools.claims.ledger import breaches, load
from tools.claims.pages import pages


def main() -> None:
    claims = load()
    if found := [f"{c['name']}: {b}" for c in claims for b in breaches(c, claims)]:
        sys.exit("\n".join(["book/claims.toml breaks its rule:", *found]))
    for path, text in pages(claims).items():
        path.write_text(text, encoding="utf-8", newline="\n")
    figure.draw(claims)


if __name__ == "__main__":
    main()
