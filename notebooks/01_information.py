# %% [markdown]
# # 1. What does it mean for one series to drive another?
#
# Two series can move together because the first drives the second, because the second drives the
# first, or because something else drives both. Correlation cannot tell these apart. The method of
# this compendium asks a sharper question: **once we know the past of $Y$, does the past of $X$
# tell us anything more about the present of $Y$?** The amount that it tells is the *transfer
# entropy*.
#
# This notebook builds that quantity from the ground up: entropy, mutual information, transfer
# entropy, and directed information. It covers Appendices A and B of the paper and its Eqs. 1
# and 2. Each step is worked in symbols and then checked on numbers. You need to know what a
# covariance matrix and a linear regression are.

# %% tags=["parameters"]
lags = 2  # how many steps of the past are looked at
q = 2000  # observations, where a formula is checked on a sample
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from causal_core import information as info
from causal_core.lagged import columns, lagged_matrix
from causal_core.study.simulate import Process
from causal_study import display, style

style.use()

# %% [markdown]
# ## A system small enough to know completely
#
# We use one example throughout. Four variables each remember their last value. Besides, $a$ drives
# $b$, $b$ pushes back weakly on $a$, $b$ drives $c$, and $d$ keeps to itself:
#
# $$
# \begin{aligned}
# a_t &= 0.6\,a_{t-1} - 0.2\,b_{t-1} + u^a_t, &\qquad c_t &= 0.3\,c_{t-1} + 0.7\,b_{t-1} + u^c_t,\\
# b_t &= 0.4\,b_{t-1} + 0.8\,a_{t-1} + u^b_t, &\qquad d_t &= 0.5\,d_{t-1} + u^d_t .
# \end{aligned}
# $$
#
# The shocks $u$ are Gaussian, of variance one, and new at each step. Those of $a$ and $b$ have a
# correlation of 0.5, as if both felt the same weather. Here and everywhere in the compendium, a
# matrix of links is read **[source, target]**: the row drives the column.

# %%
a, b, c, d = range(4)
names, p = list("abcd"), 4
A = np.diag([0.6, 0.4, 0.3, 0.5])
A[a, b], A[b, a], A[b, c] = 0.8, -0.2, 0.7
shock_covariance = np.eye(p)
shock_covariance[a, b] = shock_covariance[b, a] = 0.5
process = Process(A[None], np.linalg.cholesky(shock_covariance))

# %% [markdown]
# Time enters by a simple device. We treat "$a$ now", "$a$ one step ago" and so on as separate
# variables, and set them side by side as the columns of the **lagged matrix** $Z$. With $p$
# variables and $\tau$ lags it has $N = p\,(\tau+1)$ columns, and a series of $q+\tau$ time points
# gives it $q$ rows. From here on, a question about time is a question about columns.
#
# Because we wrote the process down ourselves, we also have the exact covariance $\Sigma$ of those
# columns, free of sampling error. (Notebook 4 shows how it is found.)

# %%
Z = lagged_matrix(process.simulate(q + lags, seed), lags)
Sigma = process.lagged_covariance(lags)


def now(variables):
    return columns(variables, 0, p)


def past(variables):
    return columns(variables, range(1, lags + 1), p)


print(f"Z has {Z.shape[0]} rows and {Z.shape[1]} columns.")
print(f"b is column {now(b)[0]}, and its past is in columns {past(b)}.")

# %% [markdown]
# ## Entropy: how much there is to find out
#
# An outcome $x$ that had density $f(x)$ carries a surprise of $-\log f(x)$. The entropy is the
# surprise to expect, $H(X) = -\mathbb E[\log f(X)]$. We take natural logarithms, so the unit is
# the *nat*, which is $1/\ln 2$ bits.
#
# For a Gaussian vector of $n$ components, with mean zero and covariance $\Sigma$,
#
# $$ -\log f(x) = \tfrac12 \log\det(2\pi\Sigma) + \tfrac12\, x^\top \Sigma^{-1} x . $$
#
# The first term is constant. The second has the mean
# $\tfrac12 \operatorname{Tr}(\Sigma^{-1}\,\mathbb E[xx^\top]) = \tfrac12\operatorname{Tr} I = n/2$. Hence
#
# $$ H(X) = \tfrac12 \log\det \Sigma + \tfrac n2 \log(2\pi e) . $$
#
# The square root of the determinant measures the volume of the cloud of points, so entropy is a
# log-volume. Correlation flattens the cloud and lowers the entropy. Unlike the entropy of a coin, it
# can be negative, and it depends on the units: only differences of entropies will matter to us.
#
# To check, we average the surprise of random draws and compare with the formula.

# %%
x = now([a, b, c])
gaussian = stats.multivariate_normal(cov=Sigma[np.ix_(x, x)])
draws = np.random.default_rng(seed).multivariate_normal(
    gaussian.mean, gaussian.cov, size=q, method="cholesky"
)
surprise = -gaussian.logpdf(draws)
print(f"mean surprise  {surprise.mean():.3f} ± {stats.sem(surprise):.3f}")
print(f"formula        {info.entropy(Sigma, x):.3f}")
assert abs(surprise.mean() - info.entropy(Sigma, x)) < 5 * stats.sem(surprise)

# %% [markdown]
# ## Conditional entropy: how much is left
#
# Densities factorise, $f(x, w) = f(w)\,f(x \mid w)$, so their logarithms add. This is the **chain
# rule**, from which every identity below follows:
#
# $$ H(X, W) = H(W) + H(X \mid W) . $$
#
# To find the last term for Gaussians, regress $X$ on $W$. The residual
# $R = X - \Sigma_{XW}\Sigma_{WW}^{-1} W$ is uncorrelated with $W$, and uncorrelated jointly Gaussian
# variables are independent. So, given $W$, all that is unknown about $X$ is $R$, whose covariance is
#
# $$ \Sigma(X \mid W) = \Sigma_{XX} - \Sigma_{XW}\,\Sigma_{WW}^{-1}\,\Sigma_{WX} . $$
#
# It does not depend on the value that $W$ took, which is what makes Gaussians so convenient:
#
# $$ H(X \mid W) = \tfrac12 \log\det\Sigma(X \mid W) + \tfrac n2\log(2\pi e) . $$
#
# In our system, whoever knows the past of $a$ and $b$ lacks only the shock $u^b_t$ to know $b_t$.
# The conditional variance must therefore be exactly one.

# %%
x, w = now(b), past([a, b])
left = info.conditional_covariance(Sigma, x, w).item()
print(f"variance of b: {Sigma[b, b]:.3f}; given the past of a and b: {left:.3f}")
assert np.isclose(left, 1)
assert np.isclose(
    info.entropy(Sigma, [*x, *w]), info.entropy(Sigma, w) + info.conditional_entropy(Sigma, x, w)
)

# %% [markdown]
# ## Mutual information: how much one tells of the other
#
# The mutual information is the fall in the entropy of $X$ on learning $Y$. By the chain rule,
#
# $$ I(X;Y) = H(X) - H(X \mid Y) = H(X) + H(Y) - H(X,Y) . $$
#
# The second form shows that it is symmetric. It is never negative, since a regression cannot make
# the residual larger, and it is zero only for independent variables. An entropy changes with the
# units of measurement, but the change cancels in this difference.
#
# For two single variables of correlation $\rho$, the regression leaves a share $1-\rho^2$ of the
# variance, so
#
# $$ I(X;Y) = -\tfrac12\log(1-\rho^2) \;\approx\; \tfrac12\rho^2 \quad\text{for small } \rho . $$
#
# Remember the approximation: it is why LoGo, in notebook 3, ranks pairs by squared correlation.

# %%
rho = Sigma[a, b] / np.sqrt(Sigma[a, a] * Sigma[b, b])
shared = info.mutual_information(Sigma, now(a), now(b))
print(f"correlation {rho:.3f}, mutual information {shared:.4f} nats")
units = np.geomspace(0.01, 100, len(Sigma))
assert np.isclose(shared, -np.log(1 - rho**2) / 2)
assert np.isclose(shared, info.mutual_information(Sigma * np.outer(units, units), now(b), now(a)))

# %% [markdown]
# We can ask the same question of someone who already knows a third group $W$. That is the
# **conditional mutual information**:
#
# $$
# I(X;Y \mid W) = H(X \mid W) - H(X \mid Y, W)
#   = \tfrac12 \log\frac{\det\Sigma(X \mid W)}{\det\Sigma(X \mid Y, W)} .
# $$
#
# Add and subtract $H(X \mid Y_1, W)$, and it has a chain rule of its own. Learning two things at
# once is worth as much as learning one and then the other:
#
# $$ I(X; Y_1, Y_2 \mid W) = I(X; Y_1 \mid W) + I(X; Y_2 \mid Y_1, W) . $$

# %%
cmi = info.conditional_mutual_information
x, y1, y2, w = now(b), past(a), now(a), past(b)
first, second = cmi(Sigma, x, y1, w), cmi(Sigma, x, y2, [*y1, *w])
print(f"{first:.4f} + {second:.4f} = {cmi(Sigma, x, [*y1, *y2], w):.4f}")
assert np.isclose(first + second, cmi(Sigma, x, [*y1, *y2], w))

# %% [markdown]
# ## Transfer entropy: information with a direction
#
# A symmetric measure cannot say who drives whom. The direction has to come from time, since causes
# come before their effects. Write $X^-_t = (X_{t-1}, \dots, X_{t-\tau})$ for the past of $X$.
#
# A first attempt is $I(Y_t; X^-_t)$, but it fails. If $Y$ drives $X$ and has a memory, the past of
# $X$ holds an echo of the past of $Y$, and so predicts $Y_t$ without affecting it. The remedy is to
# credit $X$ only with what the target's own past did not already tell. This is the **transfer
# entropy**, given any further variables $W$ (Eqs. 1 and 2 of the paper):
#
# $$
# T(X \to Y \mid W) = I(Y_t; X^-_t \mid Y^-_t, W)
#   = \tfrac12\log\frac{\det\Sigma(Y_t \mid Y^-_t, W)}{\det\Sigma(Y_t \mid X^-_t, Y^-_t, W)} .
# $$
#
# One case can be done by hand. Let $x$ be white noise and $y_t = k\,x_{t-1} + u_t$, with $x$ and
# $u$ of variance one. The past of $y$ is of no use, and leaves a variance of $1 + k^2$. The past of
# $x$ brings that down to 1. So $T(x \to y) = \tfrac12\log(1+k^2)$, while $T(y \to x) = 0$.

# %%
k = 0.8
pair = Process(np.array([[[0, k], [0, 0]]]), np.ones(2)).lagged_covariance(lags)
forth, back = info.transfer_entropy(pair, 2, 0, 1), info.transfer_entropy(pair, 2, 1, 0)
print(f"T(x -> y) = {forth:.4f},  T(y -> x) = {back:.4f}")
assert np.isclose(forth, np.log(1 + k**2) / 2) and np.isclose(back, 0)

# %% [markdown]
# Now return to the four variables, and score every ordered pair in three ways: by the first
# attempt, by the transfer entropy, and by the transfer entropy given the past of the other two.

# %%
measures = {
    "lagged mutual information": lambda i, j: info.mutual_information(Sigma, now(j), past(i)),
    "transfer entropy": lambda i, j: info.transfer_entropy(Sigma, p, i, j),
    "given the others' past": lambda i, j: info.transfer_entropy(
        Sigma, p, i, j, given=past([v for v in range(p) if v not in (i, j)])
    ),
}
scores = {
    title: np.array([[measure(i, j) if i != j else np.nan for j in range(p)] for i in range(p)])
    for title, measure in measures.items()
}
for title, score in scores.items():
    found = [f"{names[i]}→{names[j]} {score[i, j]:.3f}" for i, j in np.argwhere(score > 1e-9)]
    print(f"{title:27}", "  ".join(found))
assert ((scores["given the others' past"] > 1e-9) == process.links).all()

# %%
fig, axes = plt.subplots(1, 3, figsize=(9, 3.2))
for ax, (title, score) in zip(axes, scores.items(), strict=True):
    ax.imshow(score, cmap="Blues", vmin=0, vmax=1.2)
    for i, j in np.argwhere(score > 1e-9):
        ax.text(j, i, f"{score[i, j]:.3f}", ha="center", va="center", fontsize=9)
    for i, j in np.argwhere(process.links):
        ax.add_patch(plt.Rectangle((j - 0.48, i - 0.48), 0.96, 0.96, fill=False, linewidth=1.5))
    ax.set(title=title, xlabel="target", ylabel="source")
    ax.set_xticks(range(p), names)
    ax.set_yticks(range(p), names)
display.figure(fig, "information_three_measures")

# %% [markdown]
# The values are in nats, blank cells are zero, and boxes mark the true links. Lagged mutual
# information joins $a$, $b$ and $c$ in every direction. Conditioning on the target's past shrinks
# the backward echoes from $c$, but $a$ still seems to drive $c$ strongly, though it reaches it only
# through $b$. Given the others as well, exactly the true links remain.
#
# That is the case for conditioning on everything, and it is also the source of the difficulty. With
# 100 variables and 5 lags, each pair must be conditioned on nearly 600 columns.
#
# ## It is Granger causality
#
# Granger's test fits two regressions by least squares. The *restricted* one explains $y_t$ by its
# own past, and the *full* one adds the past of $x$. The measure of causality is the logarithm of the
# ratio of their residual sums of squares,
#
# $$ G(x \to y) = \log\frac{\mathrm{RSS}_{\text{restricted}}}{\mathrm{RSS}_{\text{full}}} . $$
#
# But a conditional variance *is* the variance of a regression's residual. If we put the sample
# covariance in place of $\Sigma$, each conditional variance becomes $\mathrm{RSS}/q$, and
#
# $$ T(x \to y) = \tfrac12\, G(x \to y) . $$
#
# This holds on every sample, up to rounding, and not just in the limit.


# %%
def rss(target, regressors):
    design = np.column_stack([np.ones(q), Z[:, regressors]])
    residual = Z[:, target] - design @ np.linalg.lstsq(design, Z[:, target])[0]
    return np.sum(residual**2)


granger = np.log(rss(now(b), past(b)) / rss(now(b), past([a, b])))
estimate = info.transfer_entropy(np.cov(Z.T), p, a, b)
print(f"G / 2 = {granger / 2:.6f},  T from the sample = {estimate:.6f}")
print(f"T of the process itself = {info.transfer_entropy(Sigma, p, a, b):.6f}")
assert np.isclose(estimate, granger / 2, rtol=1e-8)

# %% [markdown]
# The sample's value differs from that of the process by sampling error. Where there is no link the error
# has only one way to go, since an extra regressor always fits some noise: the estimate is then positive,
# about $\tau/2q$ on average. A positive transfer entropy is thus no proof of a link, and notebook 4 will
# supply a test.
#
# The equivalence also marks the limits of the method. It sees what a linear regression sees. And
# "drives" means "helps to predict, given what was measured": a common cause that is missing from
# the table can still pass for a link.
#
# ## Groups of variables
#
# Nothing above needed $X$ or $Y$ to be one variable. They can be the genes of a pathway or the
# firms of a sector, and the determinants take care of the rest. How does a group's transfer relate
# to its members'? The chain rule answers, for the sources:
#
# $$ T(\{X_1, X_2\} \to Y) = T(X_1 \to Y) + T(X_2 \to Y \mid X_1^-) . $$
#
# So transfers add up, provided that each is conditioned on those already counted. The plain sum of
# the two pairwise values counts twice whatever both sources know.

# %%
together = info.transfer_entropy(Sigma, p, [a, b], c)
from_a, from_b = (info.transfer_entropy(Sigma, p, source, c) for source in (a, b))
b_after_a = info.transfer_entropy(Sigma, p, b, c, given=past(a))
print(f"{{a, b}} -> c     {together:.4f}")
print(f"by chain rule   {from_a:.4f} + {b_after_a:.4f} = {from_a + b_after_a:.4f}")
print(f"plain sum       {from_a:.4f} + {from_b:.4f} = {from_a + from_b:.4f}")
assert np.isclose(together, from_a + b_after_a)

# %% [markdown]
# A group of targets splits in the same way. Both parts are conditioned on the past of the whole
# group, and the second also on the present of the first:
#
# $$
# T(X \to \{Y_1, Y_2\}) = T(X \to Y_1 \mid Y_2^-) + T(X \to Y_2 \mid Y_1^-, Y_{1,t}) .
# $$
#
# Zeros aggregate most simply of all. The terms are never negative, so a group's transfer vanishes
# only if each of them does. Nothing flows out of $\{c, d\}$ into $\{a, b\}$.

# %%
to_both = info.transfer_entropy(Sigma, p, b, [a, c])
to_a = info.transfer_entropy(Sigma, p, b, a, given=past(c))
to_c = info.transfer_entropy(Sigma, p, b, c, given=[*past(a), *now(a)])
print(f"b -> {{a, c}}   {to_a:.4f} + {to_c:.4f} = {to_both:.4f}")
assert np.isclose(to_both, to_a + to_c)
assert np.isclose(info.transfer_entropy(Sigma, p, [c, d], [a, b]), 0)

# %% [markdown]
# ## Directed information: the whole history
#
# Transfer entropy looks at one step. Massey's **directed information** adds up the steps of a
# stretch of $t$ time points, and lets the source's *present* count too. With
# $X^s = (X_1, \dots, X_s)$,
#
# $$ I(X^t \to Y^t) = \sum_{s=1}^{t} I(Y_s; X^s \mid Y^{s-1}) . $$
#
# Split $X^s$ into its past and its present, and the chain rule cuts each term in two:
#
# $$
# I(Y_s; X^s \mid Y^{s-1}) = \underbrace{I(Y_s; X^{s-1} \mid Y^{s-1})}_{\text{transfer entropy}}
#   + \underbrace{I(Y_s; X_s \mid X^{s-1}, Y^{s-1})}_{\text{instantaneous}} .
# $$
#
# In a stationary process both parts settle as $s$ grows, so directed information accrues at the rate
# of the transfer entropy plus an instantaneous term. That term is symmetric and names no driver. In
# our system it is the shared weather, $-\tfrac12\log(1-0.5^2)$. We get the terms of the sum as
# differences between stretches of successive lengths.

# %%
lengths = np.arange(1, 8)
windows = [process.lagged_covariance(t - 1) for t in lengths]
steps = pd.DataFrame(index=pd.Index(lengths, name="t"))
steps["directed information"] = [info.directed_information(C, p, a, b) for C in windows]
steps["last term"] = np.diff(steps["directed information"], prepend=0)
steps["transfer entropy"] = [info.transfer_entropy(C, p, a, b) for C in windows]
steps["instantaneous"] = [
    cmi(C, now(a), now(b), columns([a, b], range(1, len(C) // p), p)) for C in windows
]
assert np.allclose(steps["last term"], steps["transfer entropy"] + steps["instantaneous"])
assert np.allclose(steps["instantaneous"].iloc[1:], -np.log(1 - 0.5**2) / 2)
display.table(steps, 4)

# %% [markdown]
# After a few steps each new time point adds the same amount, and it is the sum of the last two
# columns.
#
# > **A slip in the paper.** Appendix A prints the instantaneous term as $I(X^t; Y^t \mid X^{t-1})$,
# > without the past of $Y$ among the conditions. By the chain rule that expression is the term above
# > plus the transfer entropy in the *opposite* direction, so the two differ whenever there is
# > feedback. The paper's results do not use it.

# %%
as_printed = cmi(Sigma, now(a), [*now(b), *past(b)], past(a))
instantaneous = cmi(Sigma, now(a), now(b), past([a, b]))
feedback = info.transfer_entropy(Sigma, p, b, a)
print(f"as printed {as_printed:.4f} = instantaneous {instantaneous:.4f} + feedback {feedback:.4f}")
assert np.isclose(as_printed, instantaneous + feedback)

# %% [markdown]
# ## Try it
#
# 1. Set `q` to 30 and run the notebook again. Which numbers move, and which belong to the process and
#    stay? Does the identity with Granger's measure suffer?
# 2. Set `lags` to 1, and then to 6. The transfer entropy from $a$ to $b$ changes, although the process
#    has only one lag. Why? (Without $a$, the older past of $b$ is a clue to what $a$ was doing.)
#
# ## What we learned
#
# - For Gaussian variables, every measure of information is a difference of log-determinants of
#   conditional covariances.
# - Transfer entropy is the mutual information between the target's present and the source's past,
#   given the target's past. It is half of Granger's measure.
# - Only when it is also conditioned on the other variables does it single out direct links.
# - Groups, and whole histories, follow from the chain rule.
#
# Done this way, a network of $p$ variables takes $p^2 - p$ large regressions.
# [Notebook 2](02_precision_blocks.ipynb) reads them all off one matrix.
