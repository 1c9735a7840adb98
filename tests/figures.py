"""A quick stand-in for saving a figure, for tests that never look at the picture."""


def draw_only(figure, *_, **__):
    """Draw every artist once, so that a faulty one still raises, and write nothing.

    `Figure.savefig` would also lay the figure out and draw it again, which takes most of its time.
    """
    figure.set_layout_engine("none")
    figure.draw_without_rendering()
