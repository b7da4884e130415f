# %% [markdown]
# # 4. Which links should we believe?
#
# An estimate of $J$ from [notebook 3](03_estimators.ipynb) gives a transfer entropy for every pair,
# and sampling noise makes many of them positive where there is no link. This notebook supplies the
# rest of the method, following Section 3 of the paper:
#
# 1. a **process** whose network we know, to try the method on;
# 2. a **test of each link**, and a look at how far its p-values can be trusted;
# 3. what **conditioning** does to a link, for better and for worse;
# 4. a **test of the whole network** against lucky guessing.

# %% tags=["parameters"]
p = 20  # variables
lags = 5
q = 60  # rows of the lagged matrix, for a short series
gamma = 0.1  # strength of the regularisation
alpha = 0.01  # level of the test of a link
n_processes = 20  # processes pooled for the null distribution
seed = 0

# %%
from math import comb, log

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from causal_core.lagged import columns, correlation, lagged_matrix
from causal_core.precision import glasso, logo, ridge
from causal_core.study.simulate import Process, companion, random_process, spectral_radius
from causal_core.transfer import transfer_entropies
from causal_core.validation import log_p_values, network_log_p, validate
from causal_study import display, style
from causal_study.running.parameters import as_meant
from causal_study.score import score

style.use()
gamma, alpha = as_meant(gamma), as_meant(alpha)
N = p * (lags + 1)

# %% [markdown]
# ## The process
#
# The test bed is a vector autoregression, Eq. 4 of the paper. Each variable is a weighted sum of
# earlier values, plus a Gaussian shock of its own:
#
# $$ Z_{j,t} = \sum_{\lambda=1}^{\tau}\sum_{i=1}^{p} A_\lambda[i,j]\; Z_{i,t-\lambda} + U_{j,t} . $$
#
# There is a true link $i \to j$ if $A_\lambda[i,j] \ne 0$ at some lag. The matrices are sparse, with
# about $p$ links in all, and triangular, so that no chain of links returns to its start. A variable's
# dependence on its own past is not counted as a link.
#
# The paper leaves the sizes of the coefficients and shocks partly open, so the compendium has two
# readings. The **literal** one takes standard normal coefficients and shocks. The **reference** one
# has larger coefficients and unequal shocks, and was *fitted* to the paper's tables.
# [Notebook 5](05_tables.ipynb) shows both. Here we use the literal one.
#
# If the simulator follows the equation, then subtracting the weighted past must leave just the shocks.

# %%
process = random_process("literal", p, lags, seed=seed)
shocks = np.random.default_rng(seed).standard_normal((q + lags, p))
Z = lagged_matrix(process.respond(shocks), lags)
assert np.allclose(Z[:, :p] - Z[:, p:] @ process.coefficients.reshape(-1, p), shocks[lags:])
print(f"{process.links.sum()} links among {p * p - p} ordered pairs")

# %% [markdown]
# ### When is it stationary?
#
# Stack the last $\tau$ values in one column vector $Y_t$. The process then has a single lag,
# $Y_t = F\,Y_{t-1} + V_t$, where $V_t$ is the shock padded with zeros, and $F$ is the **companion matrix**:
#
# $$
# F = \begin{pmatrix} A_1^\top & A_2^\top & \cdots & A_\tau^\top \\ I & 0 & \cdots & 0 \\
#   & \ddots & & \vdots \\ 0 & & I & 0 \end{pmatrix} .
# $$
#
# A shock of $k$ steps ago has been multiplied by $F^k$. It dies away, and the process is stationary,
# exactly when all eigenvalues of $F$ are less than one in modulus.
#
# > **A slip in the paper.** Section 3.1 asks this of each $A_\lambda$ separately, which is not enough
# > with several lags. In $z_t = 0.6\,z_{t-1} + 0.6\,z_{t-2} + u_t$ both coefficients pass, but
# > $x^2 = 0.6\,x + 0.6$ has a root above one, and the series explodes. Our simulator checks $F$.

# %%
radius = spectral_radius(np.full((2, 1, 1), 0.6))
assert np.isclose(radius, (0.6 + np.sqrt(0.6**2 + 4 * 0.6)) / 2)
print(f"0.6 at two lags: modulus {radius:.3f}, so 100 steps multiply a shock by {radius**100:.1e}")

# %% [markdown]
# In the stationary state $Y_t$ and $Y_{t-1}$ have the same covariance $C$, and the new shock, of
# covariance $Q$, is independent of the past. Therefore
#
# $$ C = F\,C\,F^\top + Q, \qquad\text{so}\qquad C = \sum_{k \ge 0} F^k\,Q\,(F^k)^\top . $$
#
# This is the exact covariance that the earlier notebooks used. We check that it solves the equation,
# and that a long simulation approaches it.

# %%
C = process.lagged_covariance(lags)
F = companion(process.coefficients, lags + 1).toarray()
Q = np.diag(np.pad(process.noise**2, (0, N - p)))
assert np.allclose(C, F @ C @ F.T + Q)
exact = C / np.sqrt(np.outer(np.diag(C), np.diag(C)))
for rows in (100, 10_000):
    error = correlation(lagged_matrix(process.simulate(rows + lags, seed), lags)) - exact
    print(f"{rows:6} rows: correlations are off by {np.sqrt(np.mean(error**2)):.3f} (r.m.s.)")

# %% [markdown]
# ## The test of a link
#
# Fit a Gaussian regression to $q$ rows. At the maximum of the likelihood, the residual variance is
# $\hat\sigma^2 = \mathrm{RSS}/q$, and the log-likelihood is
#
# $$
# \log L = -\frac q2\log(2\pi\hat\sigma^2) - \frac{\mathrm{RSS}}{2\hat\sigma^2}
#   = -\frac q2 \log(2\pi e\,\hat\sigma^2) = -q\,\hat H .
# $$
#
# The likelihood is an entropy with the sign reversed. A transfer entropy is the difference of two
# entropies, without and with the source's past, so it is the logarithm of a **likelihood ratio**:
#
# $$ 2\,(\log L_{\text{full}} - \log L_{\text{restricted}}) = 2\,q\,T . $$
#
# Wilks's theorem says that, if the extra coefficients are truly zero and $q$ is large, this statistic
# follows a chi-squared law with one degree of freedom for each of them. Here there are $\tau$, one for
# each lag (times the sizes of both groups, if source and target are groups). So the p-value is
#
# $$ p_v = P\big(\chi^2_\tau > 2\,q\,T\big) . $$
#
# We check the identity on a long series, for one true link and one absent one, by fitting both
# regressions outright.

# %%
long_q = 20 * N
Z = lagged_matrix(process.simulate(long_q + lags, seed), lags)
te = transfer_entropies(ridge(correlation(Z), 0), lags)  # gamma = 0: the plain inverse


def log_likelihood(target, left_out):
    design = np.column_stack([np.ones(len(Z)), np.delete(Z, [target, *left_out], axis=1)])
    residual = Z[:, target] - design @ np.linalg.lstsq(design, Z[:, target])[0]
    return stats.norm.logpdf(residual, scale=residual.std()).sum()


i, j = np.argwhere(process.links)[0]
for kind, source, target in (("true", i, j), ("absent", j, i)):
    source_past = columns(source, range(1, lags + 1), p)
    ratio = 2 * (log_likelihood(target, []) - log_likelihood(target, source_past))
    assert np.isclose(ratio, 2 * long_q * te[source, target], rtol=1e-5)
    log10_p = log_p_values(te, long_q, lags)[source, target] / np.log(10)
    print(f"{kind:6} link {source} -> {target}: 2qT = {ratio:7.2f}, log10 p = {log10_p:.2f}")

# %% [markdown]
# ### Does that survive regularisation?
#
# For a whole precision matrix, the entropy is $\tfrac12(-\log\det J + N)$ and the log-likelihood per
# row is $\tfrac12(\log\det J - \operatorname{Tr} SJ)$, leaving out $\log 2\pi$ in both. One is minus
# the other only if $\operatorname{Tr}(SJ) = N$. Multiply each estimator's optimality condition by $J$
# and take the trace:
#
# $$
# \operatorname{Tr}(SJ) = \begin{cases}
#   N & \text{LoGo without shrinkage,} \\
#   (N - \gamma \operatorname{Tr} J)\,/\,(1-\gamma) & \text{ridge, and LoGo with shrinkage,} \\
#   N - \gamma \sum_{ij} |J_{ij}| & \text{Glasso.}
# \end{cases}
# $$
#
# > **A slip in the paper.** Section 3.3 takes the trace to equal the dimension for all three methods.
# > That holds only without a penalty.

# %%
S = correlation(lagged_matrix(process.simulate(q + lags, seed), lags))
estimators = {"ridge": ridge, "glasso": glasso, "logo": logo}
fits = {name: fit(S, gamma) for name, fit in estimators.items()}
print(f"N = {N}\nLoGo, unshrunk  Tr(SJ) = {np.trace(S @ logo(S, 0)):.0f}")
assert np.isclose(np.trace(S @ logo(S, 0)), N)
for name, J in fits.items():
    shrunk = (N - gamma * np.trace(J)) / (1 - gamma)
    expected = N - gamma * abs(J).sum() if name == "glasso" else shrunk
    assert np.isclose(np.trace(S @ J), expected, rtol=0.02)
    print(f"{style.METHODS[name].label:15} Tr(SJ) = {np.trace(S @ J):.0f}")

# %% [markdown]
# Wilks's theorem has two more conditions that fail here. It needs many more rows than coefficients.
# And it needs the two models to be fixed beforehand, whereas Glasso and LoGo choose their edges from
# the same data that are then tested.
#
# So let us measure the **real null distribution**. We simulate processes, keep the statistic $2qT$ of
# every pair that has no link, and ask how often it exceeds each value. We do so for a short series and
# for a long one, where the plain inverse exists too. The table gives the share of absent links that
# pass the test. For an exact test, that share is $\alpha$.

# %%
null, sound = {}, []
for number in range(n_processes):
    trial = random_process("literal", p, lags, seed=(seed, number))
    absent = ~trial.links & ~np.eye(p, dtype=bool)
    for rows in (q, long_q):
        sample = correlation(lagged_matrix(trial.simulate(rows + lags, (seed, number)), lags))
        estimates = {name: fit(sample, gamma) for name, fit in estimators.items()}
        if rows > N:
            estimates["plain"] = ridge(sample, 0)
        for name, J in estimates.items():
            te = transfer_entropies(J, lags)
            null.setdefault((rows, name), []).extend(2 * rows * te[absent])
            if (rows, name) == (long_q, "plain"):  # kept for the next section
                sound.append((log_p_values(te, rows, lags), trial.links))

threshold, strict = stats.chi2.isf([alpha, alpha / 100], lags)
summary = {
    key: {
        "mean of 2qT": f"{np.mean(values):.2f}",
        f"share passing at {alpha:g}": np.mean(np.greater(values, threshold)),
        f"at {alpha / 100:g}": np.mean(np.greater(values, strict)),
    }
    for key, values in null.items()
}
print(f"Chi-squared has mean {lags}, and a share of {alpha:g} above {threshold:.2f}.")
display.table(pd.DataFrame.from_dict(summary, orient="index").rename_axis(["q", "estimator"]), 4)

# %%
fig, axes = plt.subplots(1, 2, figsize=(10, 3.9), sharey=True)
grid = np.linspace(1e-6, 2.5 * threshold, 200)
for ax, rows in zip(axes, (q, long_q), strict=True):
    ax.plot(grid, stats.chi2.sf(grid, lags), color="#bbbbbb", lw=5, label=f"$\\chi^2_{{{lags}}}$")
    for name in [name for length, name in null if length == rows]:
        tail = stats.ecdf(null[rows, name]).sf.evaluate(grid)
        look = {"color": "k", "label": "Plain inverse"} if name == "plain" else style.line(name)
        ax.plot(grid, np.where(tail > 0, tail, np.nan), markevery=15, **look)
    ax.axvline(threshold, color="black", linestyle=":", linewidth=1)
    ax.set(title=f"q = {rows}, N = {N}", xlabel="$2qT$", yscale="log", ylim=(1e-4, 1.5))
axes[0].set_ylabel("share of absent links above")
fig.legend(*axes[1].get_legend_handles_labels(), loc="outside right center")
display.figure(fig, "tests_null_distribution")

# %% [markdown]
# The dotted line is the threshold of the test. A curve above the grey band gives more false links than
# promised, and one below it gives fewer.
#
# The plain inverse on a long series follows the band closely, as Wilks says. It lies a little above,
# because fitting $N$ coefficients inflates the statistic by about $q/(q-N)$. No regularised estimator
# follows it, and they fail in opposite ways at the two lengths.
#
# - **On the short series** all three are far too cautious. Regularisation shrinks the statistics, and
#   LoGo sets most of them to exactly zero. Few false links get through, but true ones pay the same toll.
# - **On the long series** their tails are far too heavy. The bias of a fixed $\gamma$ or a fixed graph
#   leaves a small transfer entropy on some absent links, and multiplying by a large $q$ makes it
#   significant at any level. Where the curves cross the band, the test is right by coincidence: the
#   table's last column shows how little a stricter level helps.
#
# For these three estimators, then, **$p_v$ is a threshold to tune and not an error rate**. That is why
# the paper's results are maps over $\gamma$ and $p_v$, and why the compendium has
# [a default method](11_default_method.ipynb) of its own.
#
# ### Many tests at once
#
# Even an exact test at level $\alpha$ passes a share $\alpha$ of the absent links, and of the
# $M = p^2 - p$ pairs nearly all are absent. Two corrections are usual. **Bonferroni** asks for
# $p_v \le \alpha/M$, so that the chance of any false link is at most $\alpha$. **Benjamini and
# Hochberg** sort the p-values and keep the first $k$, for the largest $k$ with
# $p_{(k)} \le k\,\alpha/M$. This aims at a *false discovery rate* (FDR), the expected share of false
# links among those reported, of at most $\alpha$. We apply them where the p-values are nearly right, to the
# plain inverse of the long series, and count the links over all the processes.

# %%
log_p, _ = sound[0]
ordered = np.sort(np.exp(log_p[~np.eye(p, dtype=bool)]))
ranks = np.arange(1, len(ordered) + 1)
kept = ranks[ordered <= ranks * alpha / len(ordered)].max(initial=0)
assert validate(log_p, alpha, "fdr").sum() == kept
for correction in ("none", "fdr", "bonferroni"):
    results = [score(validate(log_p, alpha, correction), links) for log_p, links in sound]
    true, false = sum(each.tp for each in results), sum(each.fp for each in results)
    print(
        f"{correction:11}{true:4} true links and {false:3} false ones ({false / max(true + false, 1):.1%})"
    )

# %% [markdown]
# With plenty of data, a correction removes most false links and costs few true ones. The share of
# false links can still exceed the aim: the counts are small, and the slight inflation of the statistic
# matters more the further into the tail we go. The paper's main tables use no correction, and its
# Appendix E uses Bonferroni's.
#
# ## What conditioning does
#
# To condition on more is not always to learn more. A transfer entropy can fall or rise when a variable
# joins the conditions, and two systems of three variables show both. We use their exact covariances, so
# that sampling plays no part.
#
# **It removes a link** that is only relayed. Take a chain $x \to y \to z$, with
# $y_t = x_{t-1} + u_t$ and $z_t = y_{t-1} + v_t$, where $x$, $u$ and $v$ are white noise of variance
# one. Then $z_t = x_{t-2} + u_{t-1} + v_t$ has variance 3, and the past of $x$ brings it down to 2:
#
# $$ T(x \to z) = \tfrac12\log\tfrac32, \qquad T(x \to z \mid y) = 0 , $$
#
# because once $y_{t-1}$ is known, only $v_t$ is left to guess.


# %%
def x_to_z(covariance, lags):
    J = np.linalg.inv(covariance)
    return {how: transfer_entropies(J, lags, how)[0, 2] for how in ("none", "past", "all")}


x, y, z = range(3)
A = np.zeros((1, 3, 3))
A[0, x, y] = A[0, y, z] = 1
chain = x_to_z(Process(A, np.ones(3)).lagged_covariance(2), 2)
assert np.allclose(list(chain.values()), [np.log(3 / 2) / 2, 0, 0])
display.table(pd.Series(chain, name="T(x → z) in a chain").rename_axis("conditioning"), 4)

# %% [markdown]
# **It creates a link** when we condition on a common *effect*. Let $x$ and $z$ be independent white
# noise, and let $y_t = x_{t-1} + z_t + u_t$: it feels $x$ after a step, and $z$ faster than we sample.
# Nothing drives $z$. But if $y_t$ is known and $x_{t-1}$ was low, then $z_t$ was probably high. Given
# $y_t$ alone, the variance of $z_t$ is $1 - \tfrac13$. Given $x_{t-1}$ as well, it is $1 - \tfrac12$. So
#
# $$ T(x \to z) = 0, \qquad T(x \to z \mid \text{past and present of } y) = \tfrac12\log\tfrac43 . $$

# %%
A = np.zeros((1, 3, 3))
A[0, x, y] = 1
mixing = np.eye(3)
mixing[y, z] = 1  # y takes in z's shock within the same step
collider = x_to_z(Process(A, mixing).lagged_covariance(2), 2)
assert np.allclose(list(collider.values()), [0, 0, np.log(4 / 3) / 2])
display.table(pd.Series(collider, name="T(x → z) at a collider").rename_axis("conditioning"), 4)

# %% [markdown]
# This false link belongs to the exact covariance, and no amount of data removes it. It needs an effect
# within one time step, which the paper's process does not have, but slowly sampled real data often do.
# If we condition on nothing but the past, the false link is gone and the chain is still broken.
#
# ## The test of a network
#
# When the truth is known, each of the $M = p^2-p$ ordered pairs falls in one cell of this table:
#
# | | true link | no link |
# |---|---|---|
# | **retrieved** | true positive, TP | false positive, FP |
# | **not retrieved** | false negative, FN | true negative, TN |
#
# A method can collect true positives just by reporting many links. So we ask how a blind guesser would
# do, who picks the same number $r = \mathrm{TP} + \mathrm{FP}$ of pairs at random, when
# $K = \mathrm{TP} + \mathrm{FN}$ are true. There are $\binom Mr$ ways to pick. Those with exactly $k$
# hits take $k$ of the true pairs and $r-k$ of the others. The chance of doing at least as well as the
# method is the tail of the **hypergeometric** law, Eq. 6 of the paper:
#
# $$ P = \sum_{k \ge \mathrm{TP}} \frac{\binom Kk \binom{M-K}{r-k}}{\binom Mr} . $$
#
# We check it first by playing the guesser, in a case where luck has a fair chance: 12 picks and 10
# true links among 6 variables.

# %%
rng = np.random.default_rng(seed)
guesses = rng.random((20_000, 30)).argsort(axis=1)[:, :12]
hits = (guesses < 10).sum(axis=1)  # call the first 10 of the 30 pairs the true ones
for tp in (4, 6, 8):
    chance = np.exp(network_log_p(tp, retrieved=12, true_links=10, p=6))
    print(f"{tp} hits or more: {np.mean(hits >= tp):.4f} by guessing, {chance:.4f} by the formula")
    assert abs(np.mean(hits >= tp) - chance) < 5 * np.sqrt(chance / len(hits))

# %% [markdown]
# Real values of $P$ are far smaller. The paper writes the sum as one minus the other tail, which in
# floating point cannot go below about $10^{-16}$. The library adds up the upper tail in logarithms.
# Now we can run the whole method on the short series from above, and check each $P$ against exact
# arithmetic on whole numbers.

# %%
M, K = p * p - p, int(process.links.sum())
outcomes = {}
for name, J in fits.items():
    found = validate(log_p_values(transfer_entropies(J, lags), q, lags), alpha, "none")
    result = score(found, process.links)
    r = result.tp + result.fp
    ways = sum(comb(K, k) * comb(M - K, r - k) for k in range(result.tp, min(K, r) + 1))
    assert np.isclose(result.log_p, log(ways) - log(comb(M, r)))
    outcomes[style.METHODS[name].label] = {
        "TP": result.tp,
        "FP": result.fp,
        "FN": result.fn,
        "TN": result.tn,
        "TP/n": result.true_positive_rate,
        "FP/n": result.fp_per_link,
        "FP/m": result.false_positive_rate,
        "log10 P": result.log_p / np.log(10),
    }
display.table(pd.DataFrame.from_dict(outcomes, orient="index"), 3)

# %% [markdown]
# A very small $P$ says only that a network beats guessing, which it can do while missing most links.
# The rates say how useful it is.
#
# > **A slip in the paper.** The letter $n$ is the number of *retrieved* links in Eq. 6 (our $r$), but
# > the number of *true* links in the tables (our $K$). In TP/n and FP/n we keep the tables' meaning,
# > and $m$ is the number of pairs without a link. Appendix E speaks of FP/m where its tables show
# > FP/n. As the columns above show, the two are far apart whenever there are false links.
#
# ## Try it
#
# 1. Set `gamma` to 0.01. What happens to ridge's null distribution on the short series, where it is now
#    close to inverting a singular matrix? And on the long one?
# 2. Raise `alpha` to 0.5. On the short series, how many more true links does LoGo find, and at what
#    price in false ones? This trade is what the ROC curves of [notebook 6](06_figures.ipynb) trace.
# 3. In the chain, look at only one lag. Why does the false link from $x$ to $z$ vanish even without
#    conditioning?
#
# ## What we learned
#
# - The companion matrix decides whether a process is stationary, and gives its exact covariance.
# - $2qT$ is a likelihood-ratio statistic. It is chi-squared for the plain estimate on a long series,
#   and not for ridge, Glasso or LoGo.
# - Conditioning on a go-between removes a false link. Conditioning on a common effect can create one.
# - The hypergeometric test compares a whole network with blind guessing.
#
# That completes the method. [Notebook 5](05_tables.ipynb) runs it at the paper's size, and sets our
# tables beside the published ones.
