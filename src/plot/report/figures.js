// Names the page, and enlarges a figure on a click. Escape or another click closes it again.
"use strict";

{
  const dialog = /** @type {HTMLDialogElement} */ (document.getElementById("enlarged"));
  document.title = document.querySelector("h1")?.textContent ?? document.title;
  document.addEventListener("click", ({ target }) => {
    const figure = target instanceof Element && target.closest("figure button")?.closest("figure");
    if (!figure) return dialog.close();
    dialog.replaceChildren(...Array.from(figure.querySelectorAll("img, figcaption"), (part) => part.cloneNode(true)));
    dialog.showModal();
  });
}
