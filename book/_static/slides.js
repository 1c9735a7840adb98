// Start a deck of bkfbook.course.slides, in the theme that the reader chose for the book.
{
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  let chosen = null;
  try {
    chosen = localStorage.getItem("mode");
  } catch {} // Some browsers refuse storage to a page that is opened as a file.
  document.documentElement.dataset.theme = ["light", "dark"].includes(chosen) ? chosen : system;
}

window.MathJax = { options: { enableMenu: false } };

addEventListener("load", () => {
  for (const image of document.querySelectorAll("figure img")) {
    image.classList.toggle("tall", image.naturalHeight > 0.55 * image.naturalWidth);
  }
});

addEventListener("DOMContentLoaded", () => Reveal.initialize({
  // slides.css fits the text to the window. Scaling whole slides would make it tiny on a phone.
  disableLayout: true,
  scrollActivationWidth: null,
  center: false,
  hash: true,
  transition: "none",
  controlsTutorial: false,
  // Inside a quiz, the space bar belongs to the form.
  keyboardCondition: (event) => !(event.key === " " && event.target.closest("form")),
  plugins: [RevealNotes],
}).then(() => Reveal.on("slidechanged", () => document.activeElement.closest("form")
  && document.activeElement.blur())));
