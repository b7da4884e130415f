# %% [markdown]
# # 3. How do we invert a matrix that has no inverse?
#
# [Notebook 2](02_precision_blocks.ipynb) reduced the search for a network to one task: estimate the
# precision matrix $J$ of the $N$ lagged columns. The obvious estimate is the inverse of the sample
# correlation matrix $S$. With a short series it is poor, and with fewer rows than columns it does
# not exist.
#
# This notebook shows why, and derives the three remedies that the paper compares (its Sections 2.2
# and 2.3). **Ridge** lifts the small eigenvalues. **Glasso** pays a price for each entry of $J$, and
# so drops most. **LoGo** picks a sparse graph first, and inverts only tiny blocks.

# %% tags=["parameters"]
p = 20  # variables
lags = 2
q = 40  # rows of the lagged matrix
gamma = 0.1  # strength of the regularisation
n_processes = 10  # processes averaged over in the last comparison
seed = 0

# %%
from itertools import combinations

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from numpy.linalg import eigvalsh, inv

from causal_core.filtering import tmfg
from causal_core.information import conditional_mutual_information
from causal_core.lagged import correlation, lagged_matrix
from causal_core.precision import glasso, logo, ridge
from causal_core.study.simulate import random_process
from causal_study import display, style
from causal_study.paper import diagrams
from causal_study.running import paths
from causal_study.running.parameters import as_meant

style.use()
gamma = as_meant(gamma)

# %% [markdown]
# ## Why the sample inverse fails
#
# We work with correlations, not covariances. Transfer entropy does not depend on units, and a
# penalty should not either. For $q$ Gaussian rows, the log-likelihood of a candidate $J$ is $q/2$
# times
#
# $$ \ell(J) = \log\det J - \operatorname{Tr}(SJ) , $$
#
# plus a constant. The gradient of $\log\det J$ is $J^{-1}$, and that of $\operatorname{Tr}(SJ)$ is
# $S$. So the maximum is where $J^{-1} = S$, if there is such a place.
#
# But $q$ points, once their mean is removed, span at most $q-1$ directions. If $q \le N$, there is a
# direction $v$ in which the sample does not vary at all: $Sv = 0$. Adding $c\,vv^\top$ to $J$ then
# leaves the trace unchanged, while the determinant grows without limit with $c$. The likelihood
# rewards being infinitely sure of something that is an accident of the sample.

# %%
N = p * (lags + 1)
identity = np.eye(N)


def sample_correlation(process, rows, seed):
    return correlation(lagged_matrix(process.simulate(rows + lags, seed), lags))


def true_correlation(process):
    Sigma = process.lagged_covariance(lags)
    return Sigma / np.sqrt(np.outer(np.diag(Sigma), np.diag(Sigma)))


process = random_process("literal", p, lags, seed=seed)
S, truth = sample_correlation(process, q, seed), true_correlation(process)
rank = np.linalg.matrix_rank(S, tol=1e-10)
print(f"S is {N} x {N}, from {q} rows, and has rank {rank}.")
assert rank == min(q - 1, N)

# %% [markdown]
# The trouble does not end at $q = N$. Sampling spreads the eigenvalues out, so that the small ones
# come out too small, and inversion turns the smallest into the largest. For independent Gaussian rows
# the effect is known exactly. The inverse of the sample covariance $\hat\Sigma$ has the mean
#
# $$ \mathbb E\big[\hat\Sigma^{-1}\big] = \frac{q-1}{q-N-2}\; J , $$
#
# which blows up as $q$ comes down towards $N$. We check it on white noise with 20 columns, where the
# true $J$ is the identity.

# %%
rng = np.random.default_rng(seed)
for rows in (30, 40, 100, 400):
    samples = rng.standard_normal((300, rows, 20))
    inflation = np.mean([np.trace(inv(np.cov(sample.T))) / 20 for sample in samples])
    print(
        f"{rows:3} rows: J is {inflation:.2f} times too large; theory {(rows - 1) / (rows - 22):.2f}"
    )
    assert np.isclose(inflation, (rows - 1) / (rows - 22), rtol=0.1)

# %% [markdown]
# ## Ridge: lift the eigenvalues
#
# The simplest remedy mixes $S$ with the identity, the correlation matrix of unrelated variables:
#
# $$ J_{\text{ridge}} = \big((1-\gamma)\,S + \gamma I\big)^{-1} . $$
#
# The eigenvectors stay as they were, and each eigenvalue $s$ of $S$ becomes $(1-\gamma)\,s + \gamma$.
# None is below $\gamma$, so the inverse exists and has no eigenvalue above $1/\gamma$.

# %%
J_ridge = ridge(S, gamma)
lifted = 1 / eigvalsh(J_ridge)
assert np.allclose(lifted, (1 - gamma) * eigvalsh(S)[::-1] + gamma, rtol=1e-4)
spectra = {"true": eigvalsh(truth)[::-1], "sample": eigvalsh(S)[::-1], "ridge": lifted}
display.table(pd.DataFrame(spectra).agg(["min", "median", "max"]))

# %%
fig, ax = plt.subplots(figsize=(6.5, 3.6))
order = np.arange(1, N + 1)
ax.plot(order, spectra["true"], color="black", label="True")
ax.plot(order, np.maximum(spectra["sample"], 1e-3), ".", color="grey", label="Sample")
ax.plot(order, spectra["ridge"], linestyle="", markersize=4, **style.line("ridge"))
ax.set(yscale="log", xlabel="rank", ylabel="eigenvalue (zeros are drawn at 0.001)")
ax.legend()
display.figure(fig, "estimators_eigenvalues")

# %% [markdown]
# The sample's eigenvalues start too high and end too low, at zero if rows are fewer than columns.
# Ridge puts a floor under them. It makes no use of sparsity, though: every entry of its $J$ is
# non-zero, so every pair stays a candidate.
#
# The price is a bias: all correlations, true or not, are multiplied by $1-\gamma$. It is as if
# independent measurement noise had been added to every column. A noisy copy of a go-between does not
# quite screen off its source, so even with endless data some indirect links leak through.
#
# What does ridge maximise? Setting the gradient to zero, as before, shows that it is
#
# $$ \log\det J - (1-\gamma)\operatorname{Tr}(SJ) - \gamma\operatorname{Tr} J . $$
#
# > **A slip in the paper.** Section 2.2 says that this estimate maximises $\ell(J)$ less an $\ell_2$
# > penalty on $J$. The penalty is on the *trace*. An $\ell_2$ penalty, squared or not, would need
# > $J^{-1} - S$ to be a positive multiple of $J$. For ridge that difference is $\gamma\,(I - S)$, whose
# > diagonal is zero, while the diagonal of $J$ is positive. We use the formula, as the paper does.

# %%
gap = inv(J_ridge) - S
assert np.allclose(gap, gamma * (identity - S), atol=1e-6)
print(f"largest diagonal entry of inv(J) - S: {abs(np.diag(gap)).max():.4f}")
print(f"smallest diagonal entry of J:         {np.diag(J_ridge).min():.4f}")

# %% [markdown]
# ## Glasso: charge for every entry
#
# We know from notebook 2 that a sparse network has a sparse $J$. The graphical lasso builds that in,
# with a penalty on the absolute values:
#
# $$ J_{\text{Glasso}} = \arg\max_J\; \log\det J - \operatorname{Tr}(SJ) - \gamma\sum_{i,j} |J_{ij}| . $$
#
# The absolute value has a kink at zero, where its slope is anything from $-1$ to $1$. So an entry
# leaves zero only if the likelihood pulls on it with a force above $\gamma$. With $W = J^{-1}$, the
# correlations that the model implies, the conditions for the maximum are
#
# $$
# W_{ij} - S_{ij} = \gamma\,\operatorname{sign} J_{ij} \quad\text{where } J_{ij} \ne 0,
# \qquad |W_{ij} - S_{ij}| \le \gamma \quad\text{where } J_{ij} = 0 .
# $$
#
# In words: the model may miss each correlation by up to $\gamma$, and spends an entry of $J$ only
# where it would otherwise miss by more. The problem is concave, so whatever meets these conditions is
# the solution, and we can check a solver without trusting it. The sum includes the diagonal, as in
# R's `glasso` and unlike in scikit-learn. The paper does not say which it uses; this is the choice
# that matches its tables.

# %%
J_glasso = glasso(S, gamma, tol=1e-6, max_iter=2000)
gap, used = inv(J_glasso) - S, J_glasso != 0
assert np.allclose(gap[used], gamma * np.sign(J_glasso[used]), atol=1e-4)
assert (abs(gap[~used]) <= gamma + 1e-4).all()
print(f"Glasso uses {np.triu(used, 1).sum()} of the {N * (N - 1) // 2} pairs of columns.")

# %% [markdown]
# With just two columns, of correlation $\rho$, the conditions can be solved by hand. They give
# $W_{11} = W_{22} = 1+\gamma$, and $W_{12}$ is $\rho$ moved towards zero by $\gamma$, stopping at
# zero. This *soft thresholding* shows both sides of the method. Weak correlations are removed, but
# strong ones are weakened too, and so are the transfer entropies computed from them.
#
# For more columns there is no formula. The solver visits one column of $W$ at a time, solves a lasso
# regression for it, and repeats until the conditions hold.

# %%
for rho in (0.05, 0.3, 0.9):
    W = inv(glasso(np.array([[1, rho], [rho, 1]]), gamma, tol=1e-8))
    print(f"rho = {rho:.2f}: W_12 = {W[0, 1]:z.3f}, implied correlation {W[0, 1] / W[0, 0]:z.3f}")
    assert np.allclose(W[0], [1 + gamma, max(rho - gamma, 0)], atol=1e-6)

# %% [markdown]
# ## LoGo: invert locally, assemble globally
#
# Suppose that we knew where the zeros of $J$ are. In a chain $x - y - z$, the ends are independent
# given the middle, so
#
# $$ f(x,y,z) = f(x,y)\,f(z \mid y) = \frac{f(x,y)\,f(y,z)}{f(y)} . $$
#
# The same step can be repeated for any graph that is grown by joining each new vertex to a set of
# old ones that are all joined to each other. Call that set a **separator**, and call it a **clique**
# together with the new vertex. Such graphs are *chordal*, and their density is
#
# $$ f(z) = \frac{\prod_{\text{cliques } C} f(z_C)}{\prod_{\text{separators } B} f(z_B)} . $$
#
# Each factor is Gaussian. Take logarithms and collect the quadratic terms:
#
# $$ J_{\text{LoGo}} = \sum_{C} \big[S_{CC}^{-1}\big] - \sum_{B} \big[S_{BB}^{-1}\big] , $$
#
# where the brackets put a small matrix in its place in an $N\times N$ matrix of zeros. Only the small
# blocks are ever inverted. With cliques of four, five rows of data are enough, however large $N$ is.
# First, the chain:

# %%
chain = np.array([[1, 0.8, 0.4], [0.8, 1, 0.5], [0.4, 0.5, 1]])  # 0.4 = 0.8 * 0.5
local = np.zeros((3, 3))
local[:2, :2] += inv(chain[:2, :2])
local[1:, 1:] += inv(chain[1:, 1:])
local[1, 1] -= 1 / chain[1, 1]
assert np.allclose(local, inv(chain))
display.table(pd.DataFrame(local, list("xyz"), list("xyz")))

# %% [markdown]
# Two small inverses, less their overlap, have given the exact $J$, with its zero between the ends.
# Building a *global* inverse from *local* ones is what gives LoGo its name.
#
# ### Choosing the graph
#
# We do not know the graph, so we grow one that fits well. Joining a vertex $v$ to a separator $B$
# lowers the model's entropy from $H(v)$ to $H(v \mid B)$, a gain of $I(v; B)$. For weak correlations
# that is about half of
#
# $$ \text{gain}(v, B) = \sum_{u \in B} S_{uv}^2 , $$
#
# which needs no inversion. With separators of one vertex, the best graph is the **maximum spanning
# tree** (MST). With separators of three, we get the **triangulated maximally filtered graph** (TMFG):
#
# 1. Start from a tetrahedron of four strongly correlated vertices. It has four triangular faces.
# 2. Among all faces and all vertices still outside, take the pair with the largest gain.
# 3. Put the vertex inside the face and join it to the three corners. One face becomes three.
# 4. Repeat from step 2 until no vertex is left.
#
# Our start is the four vertices with the largest sum of above-average squared correlations.
# The rest is short enough to write out. The library's version is compiled and avoids rescanning every
# pair, but from the same start it must make the same choices.


# %%
def grow(S, start):
    faces = [set(face) for face in combinations(start, 3)]
    outside = set(range(len(S))) - set(start)
    while outside:
        candidates = sorted(outside)
        gains = np.array([(S[np.ix_(list(face), candidates)] ** 2).sum(axis=0) for face in faces])
        best_face, best_vertex = np.unravel_index(gains.argmax(), gains.shape)
        face, vertex = faces.pop(best_face), candidates[best_vertex]
        faces += [{*side, vertex} for side in combinations(face, 2)]
        outside.remove(vertex)
        yield face, vertex, gains.max()


cliques, separators = tmfg(S)
steps = list(grow(S, cliques[0]))
assert [face | {vertex} for face, vertex, _ in steps] == [set(clique) for clique in cliques[1:]]
print(f"The same {len(steps)} steps, with a total gain of {sum(gain for *_, gain in steps):.3f}.")

# %% [markdown]
# To watch it grow, we take something small and real: nine brain regions from the fMRI sample, without
# lags. The first letter of a name is the hemisphere.

# %%
regions = ["LThal", "LFpol", "LAng", "LHip", "LPrec", "RPut", "RThal", "RMTG", "RHip"]
R = correlation(pd.read_csv(paths.sample("fmri_regions"))[regions].to_numpy())
small_cliques, _ = tmfg(R)
print("start:", ", ".join(regions[v] for v in small_cliques[0]))
for face, vertex, gain in grow(R, small_cliques[0]):
    print(
        f"{regions[vertex]:6} joins {', '.join(regions[v] for v in sorted(face))}: gain {gain:.3f}"
    )
fig = diagrams.tmfg_growth(small_cliques, regions)
display.figure(fig, "estimators_tmfg_growth")

# %% [markdown]
# In each panel the shaded triangle is the chosen face, which becomes a separator, and the blue edges
# join the new vertex to it. The gains need not fall from step to step, because each step opens new
# faces. The growth is greedy and never undoes a choice, so the graph is a good one, not the best.
#
# No two edges ever
# cross: the graph is *planar*. It starts with 6 edges and gains 3 with each of the other $N-4$
# vertices, so it ends with $3N-6$, the most that a planar graph can have.
#
# ### What LoGo keeps
#
# LoGo's $J$ is the maximum of the likelihood among all matrices with that pattern of zeros. The
# gradient $J^{-1} - S$ must vanish wherever $J$ is free to move, so the model reproduces the sample
# correlation *exactly* on every edge. Unlike Glasso, it does not weaken what it keeps. The price is
# that the number of edges is fixed in advance, whether the data call for more or for fewer.

# %%
J_plain = logo(S, 0)
edges = (J_plain != 0) & (identity == 0)
graph = nx.from_numpy_array(edges)
assert graph.number_of_edges() == 3 * N - 6 and nx.is_chordal(graph) and nx.is_planar(graph)
assert np.allclose(inv(J_plain)[edges], S[edges])
print(f"{graph.number_of_edges()} edges on {N} columns of {p} variables")
print(f"{edges[p:, :p].sum()} of them join the past to the present")

# %% [markdown]
# > **A slip in the paper.** Section 4.6 puts LoGo's edges at about $3p$.
# > The graph is built on all $N = p\,(\tau+1)$ columns and has $3N-6$ edges, which is 1794 for
# > $p = 100$ and $\tau = 5$. Only those between the past and the present can become links. For the
# > same sizes, the length $N/2$ in Section 5 is 300, not 150.
#
# With very few rows even a $4\times4$ block is noisy. So the paper also shrinks locally, and we do so
# by replacing each block with $(1-\gamma)\,S_{CC} + \gamma I$ before inverting it. Here is the whole
# estimator, checked against the library. We also check the independence that it was built on: given its
# separator, the last vertex tells nothing about any other.

# %%
by_hand = np.zeros((N, N))
for sign, groups in ((1, cliques), (-1, separators)):
    for group in groups:
        place = np.ix_(group, group)
        by_hand[place] += sign * inv((1 - gamma) * S[place] + gamma * np.eye(len(group)))
J_logo = logo(S, gamma)
assert np.allclose(J_logo, by_hand)

last, others = cliques[-1, -1], np.setdiff1d(range(N), cliques[-1])
leak = conditional_mutual_information(inv(J_logo), last, others, separators[-1])
assert leak < 1e-8

# %% [markdown]
# ## The three side by side
#
# Here are the three estimates from the same short sample, beside the truth. Each is scaled to a unit
# diagonal, so that an entry is minus a partial correlation.

# %%
estimates = {"True": inv(truth), "Ridge": J_ridge, "Glasso": J_glasso, "LoGo": J_logo}
fig, axes = plt.subplots(1, 4, figsize=(11, 3.1))
for ax, (name, J) in zip(axes, estimates.items(), strict=True):
    scaled = J / np.sqrt(np.outer(np.diag(J), np.diag(J))) - identity
    count = np.sum(np.triu(abs(J), 1) > 1e-9)
    print(f"{name:7}{count:5} edges, the strongest {abs(scaled).max():.2f}")
    image = ax.imshow(scaled, cmap="RdBu_r", vmin=-0.6, vmax=0.6)
    ax.set(title=f"{name}: {count} edges", xticks=[], yticks=[])
    ax.spines[:].set_visible(True)
fig.colorbar(image, ax=axes, shrink=0.8, extend="both")
display.figure(fig, "estimators_patterns")

# %% [markdown]
# Ridge spreads noise over the whole matrix. Glasso clears much of it, and fades the true entries.
# LoGo keeps few entries and fades them less. It must place all its edges, though, so those that the
# truth does not need go to the largest accidents of the sample.
#
# To put a number on the fit, at several lengths and over several processes,
# we use the Kullback-Leibler divergence of the estimated Gaussian from
# the true one, whose correlation matrix is $R$. It is the log-likelihood that the estimate loses on
# each new row, and is zero only for a perfect estimate:
#
# $$ D = \tfrac12\big(\operatorname{Tr}(RJ) - \log\det(RJ) - N\big) . $$


# %%
def divergence(J, R):
    return (np.trace(R @ J) - np.linalg.slogdet(R @ J).logabsdet - N) / 2


estimators = {"ridge": ridge, "glasso": glasso, "logo": logo}
estimators["mst"] = lambda S, gamma: logo(S, gamma, graph="mst")
records = []
for number in range(n_processes):
    process = random_process("literal", p, lags, seed=(seed, number))
    truth = true_correlation(process)
    for rows in (max(N // 4, 5), N // 2, N, 2 * N, 5 * N, 20 * N):
        sample = sample_correlation(process, rows, (seed, number))
        losses = {name: divergence(fit(sample, gamma), truth) for name, fit in estimators.items()}
        plain = divergence(inv(sample), truth) if rows > N else np.nan
        records.append({"q": rows, **losses, "plain inverse": plain})
loss = pd.DataFrame(records).groupby("q").mean()
display.table(loss, 1)

# %%
fig, ax = plt.subplots(figsize=(6.5, 3.8))
for name in estimators:
    ax.plot(loss[name], **style.line(name))
ax.plot(loss["plain inverse"], ":x", color="black", label="Plain inverse")
ax.axvline(N, color="#cccccc", zorder=0)
ax.set(xscale="log", yscale="log", ylabel="divergence from the truth (nats)")
ax.set(xlabel=f"rows $q$ (the grey line is $q = N$), with $\\gamma$ = {gamma:g}")
ax.legend()
display.figure(fig, "estimators_divergence")

# %% [markdown]
# To the left of the grey line the plain inverse does not exist, and the sparse estimates are far
# closer to the truth than ridge. To the right the regularised estimates level off, because a fixed
# $\gamma$ or a fixed number of edges is a bias that more data cannot remove, and the plain inverse
# overtakes them. Regularisation is for short series.
#
# ## Try it
#
# 1. Set `gamma` to 0.3. Glasso becomes much sparser, and LoGo keeps exactly the same edges. Why does
#    shrinking all correlations by one factor not change the graph?
# 2. Set `q` to 10, and then to 1000. In the picture of the four matrices, which estimates approach the
#    truth, and what keeps each from reaching it?
# 3. Derive soft thresholding from Glasso's conditions. For two columns, $J_{12}$ and $W_{12}$ have
#    opposite signs.
#
# ## What we learned
#
# | | idea | zeros in $J$ | work | bias |
# |---|---|---|---|---|
# | Ridge | mix $S$ with $I$ | none | one $N\times N$ inversion | all correlations shrink by $1-\gamma$ |
# | Glasso | penalise the size of entries | chosen by $\gamma$ | iterative | kept correlations move by $\gamma$ |
# | LoGo | invert cliques of a chordal graph | all but $3N-6$ pairs | a greedy search, then $4\times4$ inversions | the graph's shape is imposed |
#
# A good fit is not yet a good network: each estimate has non-zero entries where the truth has none.
# [Notebook 4](04_process_and_tests.ipynb) decides which of them to believe.
