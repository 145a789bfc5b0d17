// A tap, or Enter, opens a figure at the size it was drawn. A tap or Escape closes it.

function enlarge(figure) {
  const dialog = document.createElement("dialog");
  dialog.className = "zoom";
  dialog.ariaLabel = "Enlarged figure";
  dialog.innerHTML = '<button>Close</button><div tabindex="0" autofocus><img></div>';
  const picture = dialog.querySelector("img");
  Object.assign(picture, { src: figure.src, alt: figure.alt });
  const observer = new ResizeObserver(() =>
    requestAnimationFrame(() => markScrolling([picture.parentElement])));
  [dialog, picture].forEach((node) => observer.observe(node));
  dialog.onclick = () => dialog.close();
  // Sphinx would take Escape for itself, to clear the marks of a search.
  dialog.onkeydown = (event) => event.stopPropagation();
  dialog.onclose = () => {
    observer.disconnect();
    dialog.remove();
  };
  document.body.append(dialog);
  dialog.showModal();
}

document.addEventListener("DOMContentLoaded", () => {
  for (const figure of document.querySelectorAll("article.bd-article img")) {
    // Sphinx links a resized picture to its file. Any other link keeps its purpose.
    const link = figure.closest("a");
    if (link && !link.matches(".image-reference")) continue;
    const button = link ?? figure;
    Object.assign(button, { role: "button", ariaHasPopup: "dialog", tabIndex: 0 });
    button.classList.add("zoomable");
    button.onclick = (event) => {
      event.preventDefault();
      enlarge(figure);
    };
    button.onkeydown = (event) => {
      if (event.key === "Enter" || event.key === " ") button.onclick(event);
    };
  }
});
