const one = (selector) => root.querySelector(selector);
const each = (items, markup) => items.map(markup).join("");
const fixed = (value, digits = 2) => value.toFixed(digits).replace("-", "−");
const data = JSON.parse(one("script").textContent);
const slider = one("[type=range]");
const choice = () => one(":checked").value;

// Shows the slider's value, and gives it to screen readers in place of its position.
function label(text) {
  one(".explorer-value").textContent = text;
  slider.setAttribute("aria-valuetext", text);
}

function fill(part, markup) {
  one(`.explorer-${part}`).innerHTML = markup;
}

// Draws axes that span their ticks. Places are percentages, so text keeps its size at any width.
function axes(part, xTicks, yTicks, marks) {
  const scale = (from, to) => (value) => (100 * (value - from) / (to - from)).toFixed(2);
  const x = scale(xTicks[0], xTicks.at(-1)), y = scale(yTicks.at(-1), yTicks[0]);
  const text = (tick) => String(tick).replace("-", "−");
  fill(part, `<svg>${each(xTicks, (tick) =>
    `<text x="${x(tick)}%" y="100%" dy="1.4em" text-anchor="middle">${text(tick)}</text>`,
  )}${each(yTicks, (tick) =>
    `<line class="explorer-grid" x2="100%" y1="${y(tick)}%" y2="${y(tick)}%"/>
    <text x="-8" y="${y(tick)}%" dy="0.35em" text-anchor="end">${text(tick)}</text>`,
  )}${marks(x, y)}</svg>`);
}

// Draws named curves over xs, with a cursor at one position, and a level for each if given.
function chart({ xTicks, yTicks, xs, curves, names, at, levels = [] }) {
  axes("chart", xTicks, yTicks, (x, y) => `
    <line class="explorer-cursor" x1="${x(xs[at])}%" x2="${x(xs[at])}%" y2="100%"/>
    <svg viewBox="0 0 100 100" preserveAspectRatio="none">${each(curves, (curve, k) =>
      `<polyline class="explorer-line-${k}"
        points="${each(curve, (value, i) => `${x(xs[i])},${y(value)} `)}"/>`,
    )}</svg>${each(levels, (level, k) =>
      `<text class="explorer-dot-${k}" x="100%" y="${y(level)}%" dx="2" dy="0.35em">◄</text>`,
    )}${each(curves, (curve, k) => at in curve
      ? `<circle class="explorer-dot-${k}" cx="${x(xs[at])}%" cy="${y(curve[at])}%" r="4.5"/>` : "",
    )}`);
  fill("legend", each(names, (name, k) => `<span>
    <svg><line class="explorer-line-${k}" x2="100%" y1="50%" y2="50%"/></svg> ${name}</span>`));
}

// A bar of the three states' probabilities, and the same in words.
const STATES = { 1: "original", [-1]: "knockoff", 0: "out" };
function shares(original, knockoff) {
  const parts = Object.entries({ original, knockoff, out: Math.max(0, 1 - original - knockoff) });
  return [
    `<div class="explorer-bar">${each(parts, ([state, share]) =>
      `<span class="explorer-${state}" style="width: ${100 * share}%"></span>`)}</div>`,
    parts.map(([state, share]) => `${state} ${fixed(share)}`).join(", "),
  ];
}

// JupyterLab takes the arrow keys for itself, unless the focused control has this mark.
for (const control of root.elements) control.dataset.lmSuppressShortcuts = "true";
root.addEventListener("input", draw);
root.addEventListener("submit", (event) => event.preventDefault());
root.querySelectorAll("button").forEach((button) => button.addEventListener("click", () => {
  slider.valueAsNumber += Number(button.value);
  draw();
}));
draw();
root.style.display = "";
root.parentNode.querySelector(".explorer-off").remove();
