"""The running totals that spare a sweep any pass over the rows.

With coefficients c and residuals ``r = y - Zc``, `State` keeps Z'r, Aβ̃ and Gγ up to date. A change
of δ in c_k takes ``δ Z'z_k``, a row of the Gram matrix, from Z'r. A wide design may be kept *by
rows*, with no Gram matrix. Then r itself is kept, and an entry of Z'r is formed when it is needed.
The functions here hide that difference from the sweeps.
"""

from bkfpaper.model.kernels import inlined, step
from bkfpaper.model.kernels.basics import add_block_row, add_row, dot, two_dots
from bkfpaper.model.kernels.types import DesignArrays, ResponseArrays, State, variables


@inlined
def refresh_gradient(design: DesignArrays, state: State, j: int, k: int) -> None:
    """Make entries j and k of Z'r current. With a Gram matrix they already are."""
    if design.by_rows:
        state.gradient[j], state.gradient[k] = two_dots(design.columns, j, k, state.residuals)


@inlined
def products(design: DesignArrays, j: int, k: int) -> tuple[float, float, float]:
    """x'x, x'd and d'd, where x is column j of Z and d is its knockoff's, column k."""
    if len(design.products):
        xx, xd, dd = design.products[j, 0], design.products[j, 1], design.products[j, 2]
    else:
        xx, xd, dd = design.gram[j, j], design.gram[j, k], design.gram[k, k]
    return xx, xd, dd


@inlined
def _take_off(design: DesignArrays, state: State, k: int, change: float) -> None:
    """Update Z'r, or r, for this change in the coefficient of column k."""
    if design.by_rows:
        add_row(state.residuals, -change, design.columns, k)
    elif len(design.short_gram):
        add_row(state.gradient, -change, design.short_gram, k)
    else:
        add_row(state.gradient, -change, design.gram, k)


@inlined
def set_pair(design: DesignArrays, state: State, j: int, k: int, beta: float, tilde: float) -> None:
    """Give columns j and k the coefficients β and β̃, and update Z'r (or r), Aβ̃ and Gγ.

    Without knockoffs, k is j and β̃ is 0.
    """
    c, members, slots = state.coefficients, design.members, design.slots
    old_beta, old_tilde = c[j], c[k] if k != j else 0.0
    if beta != old_beta:
        c[j] = beta
        _take_off(design, state, j, beta - old_beta)
    if tilde != old_tilde:
        c[k] = tilde
        _take_off(design, state, k, tilde - old_tilde)
        if design.latent:
            add_block_row(state.noise_product, tilde - old_tilde, design.noise, j, members, slots)
    gamma_change = 1.0 * (beta + tilde != 0) - (old_beta + old_tilde != 0)
    if gamma_change != 0:
        add_block_row(state.neighbours, gamma_change, design.graph, j, members, slots)


@step
def set_observed(design: DesignArrays, state: State, k: int, value: float, norm: float) -> None:
    """Include observed column k, whose z'z is ``norm``, with this coefficient; 0 removes it."""
    change, j = value - state.coefficients[k], k % len(state.widths)
    slope = dot(design.columns[k], state.residuals) if design.by_rows else state.gradient[k]
    _take_off(design, state, k, change)
    state.scalars[0].rss = max(state.scalars[0].rss - change * (2 * slope - change * norm), 0.0)
    state.coefficients[k] = value
    joined = 1.0 if value != 0 else -1.0
    add_block_row(state.neighbours, joined, design.graph, j, design.members, design.slots)


@step
def start(design: DesignArrays, response: ResponseArrays, state: State) -> None:
    """Form Z'r (or r), Aβ̃ and Gγ from the coefficients, as a new design requires."""
    p, members, slots = variables(design), design.members, design.slots
    for i, cross in enumerate(response.cross):
        state.gradient[i] = cross
    for j in range(p):
        state.noise_product[j] = state.neighbours[j] = 0
    for i, c in enumerate(state.coefficients):
        if c != 0:
            if not design.by_rows:
                _take_off(design, state, i, c)
            add_block_row(state.neighbours, 1.0, design.graph, i % p, members, slots)
            if i >= p and design.latent:
                add_block_row(state.noise_product, c, design.noise, i - p, members, slots)
    if design.by_rows:
        form_residuals(design, response, state)


@step
def form_residuals(design: DesignArrays, response: ResponseArrays, state: State) -> None:
    """Set ``r = y - Zc``, with the current imputed values in y."""
    for i, value in enumerate(response.y):
        state.residuals[i] = value
    for i, place in enumerate(response.places):
        state.residuals[place] = response.imputed[i]
    for k, c in enumerate(state.coefficients):
        if c != 0:
            add_row(state.residuals, -c, design.columns, k)


@step
def rebuild(design: DesignArrays, response: ResponseArrays, state: State) -> None:
    """Form every total anew, for a response that is imputed in all its rows."""
    response.sums[0] = 0.0
    for value in response.imputed:
        response.sums[0] += value
    response.sums[1] = dot(response.imputed, response.imputed)
    for k in range(len(response.cross)):
        response.cross[k] = dot(design.imputed_rows[k], response.imputed)
    for k in range(len(response.basis)):
        response.basis_cross[k] = dot(response.basis[k], response.imputed)
    start(design, response, state)


@step
def sum_squares(design: DesignArrays, response: ResponseArrays, state: State) -> None:
    """Set β̃'Aβ̃ and the residual sum of squares, ``y'y - c'Z'y - c'Z'r``, from the totals.

    Here y'y is what remains after regression on the intercept and any adjusters.
    """
    scalars, c = state.scalars[0], state.coefficients
    total = response.sums[1] - response.sums[0] ** 2 / response.rows
    if len(response.basis_cross):
        total -= dot(response.basis_cross, response.basis_cross)
    if design.by_rows:  # The residuals still hold the flat coefficients' part of y.
        scalars.rss = max(dot(state.residuals, state.residuals) - response.sums[1] + total, 0.0)
    else:
        scalars.rss = max(total - dot(c, response.cross) - dot(c, state.gradient), 0.0)
    scalars.noise_variance = max(dot(c[variables(design) :], state.noise_product), 0.0)
