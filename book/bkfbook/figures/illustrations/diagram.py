"""The diagram of the model, with the knockoffs and with them integrated out."""

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from bkfbook.figures.illustrations.canvas import KNOCKOFF, ORIGINAL, WIDTH, Illustration, panel
from bkfpaper.output import style

_HEIGHT, _BOX = 3.75, (1.0, 0.46)
_Nodes = dict[str, tuple[float, float, str, str | None]]  # Place in inches, symbol and colour.

_SHARED: _Nodes = {
    "Graph": (1.85, 3.1, "$G$", None),
    "Precision": (0.62, 2.3, r"$\Omega$", None),
    "States": (3.08, 2.3, "out or in", None),
    "Covariates": (0.62, 1.3, "$X$", ORIGINAL),
    "Coefficients": (3.08, 1.3, r"$\beta,\ \tilde\beta,\ \sigma^2$", None),
    "Response": (1.85, 0.35, "$y$", ORIGINAL),
}
_ARROWS = [
    ("Graph", "Precision"),
    ("Graph", "States"),
    ("Precision", "Covariates"),
    ("States", "Coefficients"),
    ("Covariates", "Response"),
]


def model() -> Illustration:
    left = _diagram(
        "With the knockoffs",
        {"Knockoffs": (1.85, 1.3, r"$\tilde X$", KNOCKOFF)},
        [
            ("Precision", "Knockoffs"),
            ("Covariates", "Knockoffs"),
            ("Knockoffs", "Response"),
            ("Coefficients", "Response"),
        ],
    )
    right = _diagram(
        "With the knockoffs integrated out",
        {"Effects": (1.85, 1.3, r"$\alpha,\ \tau^2$", style.GREEN)},
        [("Precision", "Effects"), ("Coefficients", "Effects"), ("Effects", "Response")],
    )
    return Illustration(
        [
            (
                left,
                """A diagram. The graph leads to the precision matrix and to the states. The
             precision leads to the covariates, and both lead to the knockoffs. The states lead to
             the coefficients. Covariates, knockoffs and coefficients lead to the response.""",
            ),
            (
                right,
                """The same diagram without the knockoffs. The precision and the coefficients
             lead to the effects. The effects and the covariates lead to the response.""",
            ),
        ],
        """The model, written in two ways. An arrow says that one quantity helps to generate
        another. Only $X$ and $y$, in solid boxes, are observed. The first form has the knockoffs in
        it, and explains the method. The second is an ordinary regression of $y$ on $X$, and is the
        form that the package computes with.""",
    )


def _diagram(title: str, more: _Nodes, arrows: list[tuple[str, str]]) -> Axes:
    ax = panel(title, _HEIGHT)
    ax.set(position=(0, 0, 1, 1), xlim=(0, WIDTH), ylim=(0, _HEIGHT))
    ax.set_axis_off()
    nodes, boxes, (width, height) = _SHARED | more, {}, _BOX
    for name, (x, y, symbol, colour) in nodes.items():
        boxes[name] = FancyBboxPatch(
            (x - width / 2, y - height / 2),
            width,
            height,
            "round,pad=0,rounding_size=0.09",
            facecolor=to_rgba(colour, 0.2) if colour else "none",
            edgecolor=colour or style.GREY,
            linewidth=1.2,
            linestyle="-" if colour == ORIGINAL else (0, (4, 1.5)),
        )
        ax.add_patch(boxes[name])
        ax.text(x, y + 0.065, name, ha="center", size=9)
        ax.text(x, y - 0.15, symbol, ha="center", size=11 if "$" in symbol else 9)
    for start, end in [*_ARROWS, *arrows]:
        arrow = FancyArrowPatch(
            nodes[start][:2],
            nodes[end][:2],
            patchA=boxes[start],
            patchB=boxes[end],
            arrowstyle="-|>",
            mutation_scale=10,
            color=style.INK,
            linewidth=1,
            shrinkA=1,
            shrinkB=1,
        )
        ax.add_patch(arrow)
    return ax
