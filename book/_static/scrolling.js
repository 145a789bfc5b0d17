// Whatever is still wider than the page says that it scrolls, and the Tab key reaches it.

const SCROLLING = "pre, .pst-scrollable-table-container, .cell_output .text_html";
const scrollHints = new WeakMap();

const isTooWide = (box) => box.scrollWidth > box.clientWidth + OVERHANG;

function markHiddenSides(box) {
  const hidden = box.scrollWidth - box.clientWidth;
  box.classList.toggle("more-left", box.scrollLeft > 2);
  box.classList.toggle("more-right", hidden - box.scrollLeft > 2);
}

function addHint(box) {
  const hint = document.createElement("div");
  hint.className = "scroll-hint";
  hint.ariaHidden = "true";
  scrollHints.set(box, hint);
  // A table or a listing may be taller than the screen, so its hint comes first.
  // Within a line of text there is no room for one, and the faded edge must do.
  if (box.matches("mjx-container")) box.parentElement.after(hint);
  else if (!box.matches("span")) box.before(hint);
  box.tabIndex = 0;
  box.onscroll = () => markHiddenSides(box);
}

function removeHint(box) {
  scrollHints.get(box).remove();
  scrollHints.delete(box);
  box.classList.remove("more-left", "more-right");
  box.removeAttribute("tabindex");
  box.onscroll = null;
}

function markScrolling(boxes) {
  const wide = new Set(boxes.filter(isTooWide));
  wide.forEach(markHiddenSides);
  for (const box of boxes) {
    if (wide.has(box) && !scrollHints.has(box)) addHint(box);
    if (!wide.has(box) && scrollHints.has(box)) removeHint(box);
  }
}

window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const article = document.querySelector("article.bd-article");
  if (!article) return;
  const fit = () => {
    fitFormulas();
    markScrolling([...article.querySelectorAll(`${FORMULAS}, ${SCROLLING}`)]);
  };
  // The article changes size when the window does, and when a fold opens.
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(article);
});
