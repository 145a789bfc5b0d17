// Formulas that are wider than the page shrink to fit, as far as they stay legible.

const FORMULAS = "div.math > mjx-container, span.math";
const SMALLEST_FORMULA = 0.75; // As a share of the usual size.
const OVERHANG = 4; // An accent may stick out of its formula by this many pixels.

function fitFormulas() {
  const boxes = [...document.querySelectorAll(FORMULAS)];
  const formulas = boxes.map((box) => box.querySelector("mjx-math") ?? box);
  // All writes, then all reads, so that the page is laid out only a few times.
  formulas.forEach((formula) => (formula.style.fontSize = ""));
  const shares = boxes.map(({ clientWidth, scrollWidth }) =>
    scrollWidth > clientWidth + OVERHANG ? clientWidth / scrollWidth : 1);
  shares.forEach((share, i) => {
    if (share < 1)
      formulas[i].style.fontSize = `${100 * Math.max(share - 0.02, SMALLEST_FORMULA)}%`;
  });
}

// Punctuation stays on the line of the formula before it.
document.addEventListener("DOMContentLoaded", () => {
  for (const formula of document.querySelectorAll("span.math")) {
    const [marks] = formula.nextSibling?.data?.match(/^[.,:;?)]+/) ?? [];
    if (!marks) continue;
    formula.nextSibling.deleteData(0, marks.length);
    const pair = document.createElement("span");
    pair.className = "with-punctuation";
    formula.replaceWith(pair);
    pair.append(formula, marks);
  }
});
