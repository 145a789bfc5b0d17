// Proofs and remarks open for printing, and close again. Folded listings stay out.

const FOLDED_PROSE =
  "details.sd-dropdown:not([open], :has(> div > [class*=highlight]:only-child))";
const openedForPrint = new Set();

// No script runs once the paper's width is known, so print.css does the fitting.
function noteFormulaWidths() {
  const formulas = [...document.querySelectorAll("div.math mjx-math")];
  const widths = formulas.map((formula) =>
    formula.offsetWidth / parseFloat(getComputedStyle(formula).fontSize));
  formulas.forEach((formula, i) => formula.style.setProperty("--ems", widths[i] || 1));
}

window.addEventListener("beforeprint", () => {
  document.querySelectorAll(FOLDED_PROSE).forEach((fold) => openedForPrint.add(fold));
  openedForPrint.forEach((fold) => (fold.open = true));
  noteFormulaWidths();
});

window.addEventListener("afterprint", () => {
  openedForPrint.forEach((fold) => (fold.open = false));
  openedForPrint.clear();
});
