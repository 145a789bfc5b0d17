// Links arrive at their target, wherever it now stands.

// A link to a section that now stands on another page goes on to that page.
document.addEventListener("DOMContentLoaded", () => {
  const id = location.hash.slice(1);
  if (!id || document.getElementById(id)) return;
  const root = document.documentElement.dataset.content_root;
  const script = document.createElement("script");
  script.src = `${root}_static/label-pages.js`;
  script.onload = () => {
    const page = LABEL_PAGES[id.replace(/^equation-/, "")];
    if (page && `book/${page}` !== DOCUMENTATION_OPTIONS.pagename)
      location.replace(`${root}book/${page}.html#${id}`);
  };
  document.head.append(script);
});

// A link to something inside a fold opens the fold.
function revealTarget() {
  const target = document.getElementById(location.hash.slice(1));
  let fold = target?.closest("details:not([open])");
  if (!fold) return;
  for (; fold; fold = fold.parentElement.closest("details")) fold.open = true;
  target.scrollIntoView();
}

window.addEventListener("load", revealTarget);
window.addEventListener("hashchange", revealTarget);
