"""Information filtering networks: chordal graphs that keep the largest squared correlations.

A graph is returned as (cliques, separators), in the order of its growth. Clique k + 1 is
separator k and one new vertex, which stands last.
"""

import heapq

import numpy as np

from causal_core._support.kernels import kernel

Graph = tuple[np.ndarray, np.ndarray]


def tmfg(S: np.ndarray) -> Graph:
    """The triangulated maximally filtered graph, which has 3N - 6 edges.

    It starts from a tetrahedron, and keeps joining the vertex and the triangular face with the
    largest sum of S_ij^2 between them. Ties go to the older face and the lower vertex.

    Parameters
    ----------
    S : array of shape (N, N)
        A correlation matrix.

    Returns
    -------
    cliques : array of shape (N - 3, 4)
        Or one clique of everything, if N < 4.
    separators : array of shape (N - 4, 3)

    Examples
    --------
    >>> cliques, separators = tmfg(np.eye(10))
    >>> cliques.shape, separators.shape
    ((7, 4), (6, 3))
    """
    if len(S) < 4:
        return np.arange(len(S))[None, :], np.empty((0, 3), dtype=np.int64)
    S = np.ascontiguousarray(S, dtype=float)
    # Two vertices whose one strong edge joins them tie exactly: their weak edges then decide.
    totals = np.einsum("ij,ij->i", S, S)
    first = np.lexsort((-totals, -_strengths(S, totals.sum() / S.size)))[:4]
    cliques = _grow_tmfg(S, first)
    return cliques, cliques[1:, :3].copy()


def mst(S: np.ndarray) -> Graph:
    """The maximum spanning tree of S_ij^2.

    Parameters
    ----------
    S : array of shape (N, N)
        A correlation matrix.

    Returns
    -------
    cliques : array of shape (N - 1, 2)
    separators : array of shape (N - 2, 1)

    Examples
    --------
    >>> mst(np.array([[1, 0.1, -0.8], [0.1, 1, 0.5], [-0.8, 0.5, 1]]))[0].tolist()
    [[0, 2], [2, 1]]
    """
    if len(S) < 2:
        return np.arange(len(S))[None, :], np.empty((0, 1), dtype=np.int64)
    edges = _grow_tree(np.ascontiguousarray(S, dtype=float))
    return edges, edges[1:, :1].copy()


@kernel
def _strengths(S: np.ndarray, mean: float) -> np.ndarray:
    """Each vertex's sum of those weights that lie above the mean weight."""
    n = len(S)
    strengths = np.zeros(n)
    for i in range(n):
        strength = 0.0
        for j in range(n):
            weight = S[i, j] ** 2
            strength += weight if weight > mean else 0.0
        strengths[i] = strength
    return strengths


@kernel
def _best_vertex(
    S: np.ndarray, face: np.ndarray, inside: np.ndarray, gains: np.ndarray
) -> tuple[float, int]:
    """The largest gain of a vertex outside the graph, and that vertex. `gains` is scratch space."""
    n, a, b, c = len(S), S[face[0]], S[face[1]], S[face[2]]
    for vertex in range(n):
        gain = a[vertex] ** 2 + b[vertex] ** 2 + c[vertex] ** 2
        gains[vertex] = -1.0 if inside[vertex] else gain
    # Positive floats are ordered like their bits, and a search among integers vectorises.
    bits, largest, best = gains.view(np.int64), 0, n
    for vertex in range(n):
        largest = max(largest, bits[vertex])
    for vertex in range(n):
        best = min(best, vertex if bits[vertex] == largest else n)
    return gains[best], best


@kernel
def _grow_tmfg(S: np.ndarray, first: np.ndarray) -> np.ndarray:
    n = len(S)
    cliques = np.empty((n - 3, 4), np.int64)
    faces = np.empty((3 * n, 3), np.int64)
    inside = np.zeros(n, np.bool_)
    for corner in range(4):
        cliques[0, corner] = first[corner]
        inside[first[corner]] = True
        for side in range(3):
            faces[corner, side] = first[(corner + side) % 4]
    gains = np.empty(n)

    # A face's best gain can only fall as vertices are used up. So an offer is renewed only when
    # it reaches the top of the heap with a vertex that is gone, and a new face starts that way.
    offers = [(-np.inf, face, first[0]) for face in range(4)]
    n_faces = 4
    for step in range(1, n - 3):
        _, face, vertex = heapq.heappop(offers)
        while inside[vertex]:
            gain, vertex = _best_vertex(S, faces[face], inside, gains)
            _, face, vertex = heapq.heappushpop(offers, (-gain, face, vertex))
        inside[vertex] = True
        cliques[step, 3] = vertex
        for side in range(3):
            cliques[step, side] = faces[face, side]
            faces[n_faces, 0] = faces[face, side]
            faces[n_faces, 1] = faces[face, (side + 1) % 3]
            faces[n_faces, 2] = vertex
            heapq.heappush(offers, (-np.inf, n_faces, vertex))
            n_faces += 1
    return cliques


@kernel
def _grow_tree(S: np.ndarray) -> np.ndarray:
    """Prim's algorithm, which needs no copy of the weights."""
    n = len(S)
    edges = np.empty((n - 1, 2), np.int64)
    inside = np.zeros(n, np.bool_)
    gain, nearest = np.full(n, -1.0), np.zeros(n, np.int64)
    newest = 0
    for step in range(n - 1):
        inside[newest] = True
        best = -1
        for vertex in range(n):
            if not inside[vertex]:
                if S[newest, vertex] ** 2 > gain[vertex]:
                    gain[vertex], nearest[vertex] = S[newest, vertex] ** 2, newest
                if best < 0 or gain[vertex] > gain[best]:
                    best = vertex
        edges[step, 0], edges[step, 1] = nearest[best], best
        newest = best
    return edges
