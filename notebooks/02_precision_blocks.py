# %% [markdown]
# # 2. How can one matrix hold every transfer entropy?
#
# [Notebook 1](01_information.ipynb) wrote the transfer entropy as a ratio of two conditional
# covariances. Conditioning on all other variables then means solving a system of nearly $N$
# equations, for each of $p^2-p$ pairs.
#
# There is a better way. The inverse of the covariance, the **precision matrix** $J = \Sigma^{-1}$,
# has the conditioning already done. This notebook shows how to read conditional covariances off
# its blocks, and arrives at the paper's working formula, Eq. 3. It covers Appendix C and draws
# Figure 4.

# %% tags=["parameters"]
p = 6  # variables
lags = 2
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
from numpy.linalg import inv

from causal_core import information as info
from causal_core.lagged import columns
from causal_core.study.simulate import Process, random_process
from causal_core.transfer import inference_network, transfer_entropies
from causal_study import display, style
from causal_study.paper import diagrams

style.use()

# %% [markdown]
# ## Three groups of columns
#
# We take a random sparse process, give each variable a memory of its last value, and use the exact
# covariance, so that each identity can be checked to rounding error. Estimation from data is the next
# notebook's subject.
#
# Pick the strongest link, and split the $N = p\,(\tau+1)$ columns of the lagged matrix into three groups:
#
# - $Z_1$, the target's present;
# - $Z_2$, the source's past;
# - $Z_3$, everything else, which includes the target's own past.
#
# Then $J_{12}$ is the block of $J$ with its rows in group 1 and its columns in group 2, and likewise
# for the others. The algebra below holds for any three groups. These are the ones we shall need.

# %%
A = random_process("literal", p, lags, seed=seed).coefficients * (1 - np.eye(p))
strength = abs(A).max(axis=0)
A[0] += 0.5 * np.eye(p)
process = Process(A, noise=np.linspace(0.8, 1.2, p))
Sigma = process.lagged_covariance(lags)
J = inv(Sigma)

source, target = np.unravel_index(strength.argmax(), (p, p))
every_lag = range(1, lags + 1)
one, two = columns(target, 0, p), columns(source, every_lag, p)
three = np.setdiff1d(np.arange(len(J)), [*one, *two])
print(f"Link {source} -> {target}: groups of {len(one)}, {len(two)} and {len(three)} columns.")


def block(matrix, rows, cols):
    return matrix[np.ix_(rows, cols)]


# %% [markdown]
# ## A block of $J$ conditions on everything else
#
# The Gaussian density is $f(z) \propto \exp(-\tfrac12 z^\top J z)$. To condition on groups 2 and 3
# is to hold them fixed and look at the density as a function of $z_1$ alone. Write $r$ for these
# two groups together, the rest. The terms that contain $z_1$ are
#
# $$
# z_1^\top J_{11} z_1 + 2\,z_1^\top J_{1r} z_r
#   = (z_1 - \mu)^\top J_{11} (z_1 - \mu) + \text{const},
# \qquad \mu = -J_{11}^{-1} J_{1r}\, z_r ,
# $$
#
# where we have completed the square. This is again a Gaussian, with mean $\mu$ and precision $J_{11}$:
#
# $$ \Sigma(Z_1 \mid Z_2, Z_3) = J_{11}^{-1} . $$
#
# So a row of $J$ is a regression in disguise. Its diagonal entry is one over the residual variance,
# and the others, divided by minus that entry, are the coefficients. We check both against the
# regression of notebook 1, which needs the inverse of a far larger block of $\Sigma$.

# %%
rest = [*two, *three]
slopes = block(Sigma, one, rest) @ inv(block(Sigma, rest, rest))
given_both = block(Sigma, one, one) - slopes @ block(Sigma, rest, one)
J11 = block(J, one, one)
print(f"from Sigma: {given_both.item():.6f}   from J: {inv(J11).item():.6f}")
assert np.allclose(given_both, inv(J11))
assert np.allclose(slopes, -inv(J11) @ block(J, one, rest))

# %% [markdown]
# ## The Schur complement forgets a group
#
# We also need the covariance of $Z_1$ given $Z_3$ alone, with the source unknown. It takes two
# steps. First apply the last result to groups 1 and 2 together:
#
# $$
# \Sigma(Z_1, Z_2 \mid Z_3) = \begin{pmatrix} J_{11} & J_{12} \\ J_{21} & J_{22} \end{pmatrix}^{-1} .
# $$
#
# Then forget $Z_2$, which in a covariance matrix just means keeping the upper left block. Call that
# block $C$, and the one beneath it $D$. A matrix times its inverse is the identity, so
#
# $$ J_{11} C + J_{12} D = I, \qquad J_{21} C + J_{22} D = 0 . $$
#
# The second equation gives $D = -J_{22}^{-1} J_{21} C$. Put that in the first:
#
# $$ \Sigma(Z_1 \mid Z_3) = C = \left(J_{11} - J_{12} J_{22}^{-1} J_{21}\right)^{-1} . $$
#
# The matrix in brackets is a **Schur complement**. It has the same form as the conditional
# covariance of notebook 1, and the two matrices mirror each other:
#
# | | to forget a group | to condition on a group |
# |---|---|---|
# | in $\Sigma$ | drop its rows and columns | take the Schur complement |
# | in $J$ | take the Schur complement | drop its rows and columns |

# %%
J12, J22 = block(J, one, two), block(J, two, two)
schur = J11 - J12 @ inv(J22) @ J12.T
given_three = info.conditional_covariance(Sigma, one, three)
print(f"from Sigma: {given_three.item():.6f}   from J: {inv(schur).item():.6f}")
assert np.allclose(given_three, inv(schur))
assert np.allclose(given_three, inv(block(J, [*one, *two], [*one, *two]))[:1, :1])

# %% [markdown]
# The variance is larger than before, because less is known: that difference is what the source tells.
# The paper's **Figure 4** sums up the two routes. Here is our drawing of it, made from its caption.

# %%
fig = diagrams.precision_blocks()
display.figure(fig, "figure4_precision_blocks")

# %% [markdown]
# The grey blocks are never touched. Group 3 may hold thousands of columns: their effect went into
# the coloured corner when $J$ was computed.
#
# ## Equation 3
#
# A conditional mutual information is half the log-ratio of these two conditional covariances. The
# determinant of an inverse is one over the determinant, so
#
# $$
# I(Z_1; Z_2 \mid Z_3) = \tfrac12\log\det J_{11}
#   - \tfrac12\log\det\left(J_{11} - J_{12} J_{22}^{-1} J_{21}\right) .
# $$
#
# With our choice of groups, the left side is the transfer entropy from source to target, given all
# else. This is **Eq. 3** of the paper.
#
# Mutual information is symmetric, though the formula does not look it. The determinant of a matrix
# of four blocks is $\det J_{22}$ times that of the Schur complement, which brings the symmetry out:
#
# $$
# I(Z_1; Z_2 \mid Z_3) = \tfrac12\log
#   \frac{\det J_{11}\,\det J_{22}}{\det\begin{pmatrix} J_{11} & J_{12} \\ J_{21} & J_{22}\end{pmatrix}} .
# $$


# %%
def log_det(matrix):
    return np.linalg.slogdet(matrix).logabsdet


equation_3 = (log_det(J11) - log_det(schur)) / 2
symmetric = (log_det(J11) + log_det(J22) - log_det(block(J, [*one, *two], [*one, *two]))) / 2
by_definition = info.conditional_mutual_information(Sigma, one, two, three)
print(f"Eq. 3 {equation_3:.6f}   symmetric {symmetric:.6f}   definition {by_definition:.6f}")
assert np.allclose([equation_3, symmetric], by_definition)

# %% [markdown]
# > **A slip in the paper.** Appendix C.1 introduces this quantity as $H(X,Y \mid W) - H(X \mid Y,W)$.
# > By the chain rule, that difference is $H(Y \mid W)$. The first term should be $H(X \mid W)$, as it
# > is in the equation that follows there, so nothing later is affected.

# %%
H = info.conditional_entropy
as_printed = H(Sigma, [*one, *two], three) - H(Sigma, one, rest)
print(f"as printed {as_printed:.4f}   H(Y | W) {H(Sigma, two, three):.4f}   I {equation_3:.4f}")
assert np.isclose(as_printed, H(Sigma, two, three))

# %% [markdown]
# ## All pairs at once
#
# When the target is one variable, $J_{11}$ is a number and Eq. 3 becomes
#
# $$ T(i \to j \mid \text{all}) = -\tfrac12\log\left(1 - \frac{J_{12} J_{22}^{-1} J_{21}}{J_{11}}\right) . $$
#
# Compare $-\tfrac12\log(1-\rho^2)$ in notebook 1: the fraction is a squared *partial* correlation.
# The only matrix to invert, $J_{22}$, is $\tau\times\tau$ and belongs to the source, so $p$ small
# inversions serve all pairs. Once $J$ is known, the network costs about $p^2\tau^2$ operations.
#
# "All" includes the *present* of the other variables, which is the paper's choice. Two others are
# useful, and `transfer_entropies` gets each from the same $J$:
#
# | `conditioning` | besides the target's past, we know | from $J$ |
# |---|---|---|
# | `"all"` | the past and present of the others | Eq. 3 |
# | `"past"` | the past of the others | first forget the others' present, by a Schur complement |
# | `"none"` | nothing | invert $J$, and use the pair's own block of $\Sigma$ |
#
# We check the batched computation against the definition, one pair at a time.


# %%
def one_pair(i, j, known_lags):
    others = [v for v in range(p) if v not in (i, j)]
    given = columns(others, known_lags, p)
    if 0 in known_lags:
        given = [*given, *columns(i, 0, p)]  # the source's present is part of "everything else"
    return info.transfer_entropy(Sigma, p, i, j, given=given)


shown = range(min(p, 8))  # the slow way is checked on a corner of a large system
for conditioning, known_lags in {"all": range(lags + 1), "past": every_lag, "none": []}.items():
    te = transfer_entropies(J, lags, conditioning)
    slow = [[one_pair(i, j, known_lags) if i != j else 0 for j in shown] for i in shown]
    assert np.allclose(block(te, shown, shown), slow, atol=1e-7)
    print(f"{conditioning:5} {np.sum(te > 1e-9):3} pairs above zero, {te.sum():.4f} nats in total")
print(f"The process has {process.links.sum()} links.")

# %% [markdown]
# Given the others, there are as many positive pairs as links. Given nothing, pairs that are joined only
# by a chain or by a common cause count too. Notebook 4 comes back to what conditioning can do.
#
# ## The zeros of $J$ are the network
#
# By Eq. 3, the transfer entropy is zero exactly when the block $J_{12}$ is. This is a general fact
# about Gaussians: two columns are independent, given all the others, when their entry of $J$ is zero.
#
# For our process we can say what the entries are. Its present is
# $Z_{j,t} = \sum_{\lambda,\,i} A_\lambda[i,j]\, Z_{i,t-\lambda} + U_{j,t}$, with independent shocks of
# variance $\sigma_j^2$. That is already the regression of $Z_{j,t}$ on all other columns, because the
# others' present says nothing of the shock $U_{j,t}$. A row of $J$ is that regression, so
#
# $$ J\big[(i, t-\lambda),\,(j, t)\big] = -\frac{A_\lambda[i,j]}{\sigma_j^2} . $$
#
# The strip of $J$ that joins the past to the present is a copy of the coefficients.

# %%
strip = J[p:, :p].reshape(lags, p, p)
assert np.allclose(strip, -process.coefficients / process.noise**2, atol=1e-7)
for name, matrix in {"Sigma": Sigma, "J": J}.items():
    print(f"{name:6} has {np.sum(abs(matrix) > 1e-7)} non-zero entries of {matrix.size}")

# %%
fig, axes = plt.subplots(1, 2, figsize=(8.5, 4))
centres = np.arange(lags + 1) * p + (p - 1) / 2
times = ["$t$", *(f"$t-{lag}$" for lag in every_lag)]
for ax, matrix, title in zip(
    axes, [Sigma, J], [r"covariance $\Sigma$", "precision $J$"], strict=True
):
    scale = np.sqrt(np.diag(matrix))
    image = ax.imshow(matrix / np.outer(scale, scale), cmap="RdBu_r", vmin=-1, vmax=1)
    ax.add_patch(plt.Rectangle((-0.5, p - 0.5), p, p * lags, fill=False, lw=1.5, clip_on=False))
    ax.set_title(title)
    ax.set_xticks(centres, times)
    ax.set_yticks(centres, times)
fig.colorbar(image, ax=axes, shrink=0.8, label="entry, scaled to a unit diagonal")
display.figure(fig, "precision_pattern")

# %% [markdown]
# The box is the strip from past (rows) to present (columns). In $\Sigma$ it also holds indirect
# effects, passed along chains. In $J$ it holds one entry for each coefficient and nothing else.
#
# Outside the box, $J$ has further entries that are not links. Two causes of a common effect are joined,
# since knowing the effect makes each a clue to the other. And the oldest lags are joined among
# themselves, because what explains them lies before the window and cannot be conditioned on. An
# estimator with a limited budget of entries, such as LoGo, has to pay for these too.
#
# The pairs with a non-zero entry in the strip form the **inference network**. With the exact $J$ it
# is the true network. With an estimate it is a list of candidates, still to be tested.
#
# > **A slip in the paper.** Section 3.2 describes the inference network by the lags of $j$ and the
# > present of $i$, and then the transfer entropy $i \to j$ by the lags of $i$ and the present of $j$.
# > The second is meant in both places. The first would reverse every arrow.

# %%
inferred = inference_network(np.where(abs(J) > 1e-7, J, 0), lags)  # rounding blurs exact zeros
print(f"lags of i, present of j: {np.sum(inferred & process.links)} true links")
print(f"lags of j, present of i: {np.sum(inferred.T & process.links)} true links")
assert (inferred == process.links).all()

# %% [markdown]
# ## Try it
#
# 1. Raise `p` to 30. How do the numbers of non-zero entries of $\Sigma$ and of $J$ grow? Which of the two
#    would you rather estimate from a short series?
# 2. With `lags` set to 1, all blocks of Eq. 3 are numbers. Show that the transfer entropy is then
#    $-\tfrac12\log(1-r^2)$, where $r = -J_{12}/\sqrt{J_{11}J_{22}}$ is the partial correlation.
#
# ## What we learned
#
# - The inverse of a block of $J$ is the covariance of that block's variables, given all the others.
# - A Schur complement in $J$ forgets a group. The two together give Eq. 3, which needs only the few
#   entries of $J$ that belong to the pair.
# - A sparse network means a sparse $J$.
#
# The whole problem is now to estimate $J$, from fewer rows than it has columns.
# [Notebook 3](03_estimators.ipynb) shows three ways.
