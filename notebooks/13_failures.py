# %% [markdown]
# # 13. When do all of these methods fail?
#
# The methods of Aste and Di Matteo (2017), our default method and their peers all find *predictive*
# links, in the sense of Granger (1969): the past of one series improves the forecast of another. A
# predictive link is a direct causal link only under further assumptions, which Runge (2018)
# reviews.
#
# - Every common cause of two series is among the measured series.
# - The series are measured without noise, and often enough to see each step of a chain of causes.
# - The system does not change over time.
# - The links have a shape that the method can detect, which here means a linear one.
#
# In this notebook we break those assumptions one at a time, and call each breach a *fault*. We give
# the methods plenty of rows, so that what goes wrong is not for lack of data. Then we ask how many
# rows are needed, and close with a guide to choosing a method.
#
# Terms are collected on the [notation page](../docs/notation.md). Where the text describes a
# result, it describes the **stored settings**, which are the parameters below.

# %% tags=["parameters"]
q = 300  # rows of the lagged matrix
n_processes = 20
seed = 2026

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import causal_core as cc
from causal_study import display, style
from causal_study.benchmarks import comparison
from causal_study.benchmarks.scenarios import FAULTS, scenario
from causal_study.running import runner
from causal_study.score import score

style.use()
warnings.simplefilter("ignore", cc.DataWarning)

# %% [markdown]
# ## Six ways to break the assumptions
#
# The system without a fault has 10 variables and 10 links, each at lag 1 or 2. Every variable also
# depends on its own previous value, with the coefficient 0.5. At the stored settings, each result
# is a mean over 20 such systems of 300 rows.
#
# | fault | what changes |
# |---|---|
# | hidden drivers | Each of five unmeasured series acts on one variable at once, and on another a step later. Such a common cause is called a confounder. |
# | nonlinear links | A source acts through its cosine, so values equally far above and below zero have the same effect. |
# | slow sampling | We keep only every fourth time point. |
# | measurement noise | We add noise to the observations, with the same variance as the signal. |
# | links that flip | Every link changes its sign halfway through the series. |
# | drifting levels | Each series has a linear trend of its own. |
#
# We run seven methods on the same series. [Notebook 11](11_default_method.ipynb) explains the
# default. [Notebook 12](12_peers.ipynb) introduces its three peers: PCMCI (Runge et al., 2019),
# which selects conditions and then tests partial correlations; Granger's test in a full vector
# autoregression (VAR); and regression with the lasso penalty (Tibshirani, 1996). The paper's
# methods are LoGo (Barfuss et al., 2016), Glasso (Friedman et al., 2008) and ridge
# (Hoerl and Kennard, 1970).
#
# Every method is asked for a false discovery rate of 5% (Benjamini and Hochberg, 1995). That is, on
# average at most 5% of the links that it reports should be false.

# %%
ours, theirs = comparison.faults(q, n_processes, seed)
print(runner.verify(ours, number=0, ignore=["seconds"]))
scores = comparison.summary(comparison.side_by_side(ours, theirs)).loc[:, q, :]
methods = [
    m
    for m in ["auto", "pcmci", "var", "lasso", "logo", "glasso", "ridge"]
    if m in scores.index.levels[1]
]
labels = {"tpr": "share of true links found", "fdp": "share of reported links that are false"}
tables = {
    label: scores[name].unstack("method").loc[list(FAULTS), methods]
    for name, label in labels.items()
}

# %%
fig, axes = plt.subplots(1, 2, figsize=(9.5, 4.8), sharey=True)
for ax, (label, table) in zip(axes, tables.items(), strict=True):
    for method, offset in zip(methods, np.linspace(-0.3, 0.3, len(methods)), strict=True):
        ax.plot(table[method], np.arange(len(FAULTS)) + offset, linestyle="", **style.line(method))
    for row in range(0, len(FAULTS), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    ax.set(xlabel=label, xlim=(-0.03, 1.03), ylim=(len(FAULTS) - 0.5, -0.5))
axes[0].set_yticks(range(len(FAULTS)), FAULTS)
axes[1].axvline(0.05, color="grey", linestyle=":")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(methods))
display.figure(fig, "failures")

# %%
drawn = {
    ax.get_xlabel(): pd.DataFrame(
        {line.get_label(): line.get_xdata() for line in ax.lines[: len(methods)]},
        index=[tick.get_text() for tick in axes[0].get_yticklabels()],
    )
    for ax in axes
}
display.table(pd.concat(drawn), 2)

# %% [markdown]
# A good result lies far to the right in the left panel, and left of the dotted 5% in the right
# panel. The table holds the plotted values. A run that reports no link counts as 0 in the right
# panel, so a method can look good there by finding nothing.
#
# At the stored settings, with no fault, every method keeps the error rate and finds most of the
# links. The faults then do different kinds of damage, and not equally to all methods.
#
# - **Hidden drivers** add false links for every method, from 21% to 44% of those reported. The
#   variable that the driver reaches first really does predict the one that it reaches later.
# - **Nonlinear links** of this shape and **links that flip** are missed by every method, because
#   the correlation between source and target averages to zero. The few links that are reported are
#   mostly false, and under flips the default has the highest false discovery rate. In a chain
#   $x \to m \to y$, for instance, two changes of sign cancel. So $x$ stays correlated with $y$, and
#   seems to drive it directly.
# - **Slow sampling** loses links and adds false ones. In a chain $x \to m \to y$, the middle step
#   happens between two observations, so $x$ seems to drive $y$ directly. The default finds fewer
#   true links here than its three peers, with as large a share of false ones.
# - **Measurement noise** mainly loses links, and the methods differ widely in how many. It also
#   adds some false ones, because conditioning on a noisy copy of $m$ does not fully block the path
#   from $x$ to $y$.
# - **Drifting levels** make unrelated series predict each other, which is known as spurious
#   regression (Granger and Newbold, 1974). This fault separates the methods most. The default
#   removes the trends first and is unharmed, and ridge loses only some links. LoGo and Glasso lose
#   most of the true links. For the three peers and LoGo, a fifth to a third of the reported links
#   are false.
#
# LoGo and Glasso often have the smallest share of false links, but they also find the fewest true
# ones.
#
# ## More rows do not cure a fault
#
# It is tempting to hope that a longer series would remove the false links. The next table follows
# the default method from 100 to 5,000 rows. It uses only ten of the systems, so differences of a
# few hundredths may be chance.


# %%
def false_share(fault, rows, **options):
    shares = []
    for number in range(min(n_processes, 10)):
        series, truth = scenario(fault, 10, 2, rows + 2, (seed, number))
        found = cc.discover(series, 2, **options).adjacency.to_numpy()
        shares.append(score(found, truth.any(axis=0)).false_discovery_proportion)
    return np.mean(shares)


faults = ["no fault", "hidden drivers", "slow sampling", "measurement noise"]
growth = {f"{rows} rows": {f: false_share(f, rows) for f in faults} for rows in (100, 1000, 5000)}
print("Share of the default method's links that are false:")
display.table(pd.DataFrame(growth), 2)

# %% [markdown]
# With no fault, the share stays near 5% at every length. It does not fall to zero, because the test
# goes on allowing the 5% that we asked for. Under each of the three faults, at the stored settings,
# the share is *higher* at 5,000 rows than at 100. The false links that a fault creates are real
# predictive relations, so more data only makes them easier to detect.
#
# ## Two faults can be detected and repaired
#
# A trend is visible in the series itself, so the default method can remove it. The same holds for
# level shifts, seasons and spikes, as [notebook 11](11_default_method.ipynb) measures. Here is the
# default under drifting levels, with its preparation of the series switched off and on.

# %%
for prepare in ("none", "auto"):
    share = false_share("drifting levels", q, prepare=prepare)
    print(f"With prepare={prepare!r}, {share:.0%} of the reported links are false.")

# %% [markdown]
# A nonlinear link leaves a pattern in the residuals of the linear regression. The default method
# looks for such patterns, and its warning recommends `method="nonlinear"`, which
# [notebook 16](16_nonlinear_links.ipynb) explains. We try both methods on one data set. The F1
# score is twice the number of true links found, divided by the number of links reported plus the
# number that exist, so 1 is perfect.

# %%
series, truth = scenario("nonlinear links", 10, 2, q + 2, (seed, 0))
for method in ("auto", "nonlinear"):
    net = cc.discover(series, 2, method=method)
    f1 = score(net.adjacency.to_numpy(), truth.any(axis=0)).f1
    warning = "warns" if "nonlinear" in net.flagged else "does not warn"
    print(f"method={method!r} has an F1 of {f1:.2f}, and {warning} of nonlinear dependence.")

# %% [markdown]
# `discover` has no test for the other four faults. The default does find hidden factors that act
# on *many* series (notebook 11), but each hidden driver here acts on only two, and looks just like
# a link between them. You can look for links that change by comparing parts of the series
# with `cc.compare` (exercise 1). To rule out hidden drivers, slow sampling and measurement noise, you need
# knowledge of the system, or an experiment.
#
# ## How long a series do I need?
#
# We measure the strength of a link by its partial correlation $r$: the correlation between the
# target and the lagged source, once the other regressors are allowed for. From $q$ rows, its test
# statistic (the deviance of notebook 11) is about $-(q - 3)\log(1-r^2)$, and it is compared with a
# $\chi^2$ distribution with one degree of freedom.
#
# With $p$ variables and $\tau$ lags, there are about $p^2 \tau$ tests, one for each pair at each
# lag. If about $p$ links are reported, a false discovery rate of 5% allows $0.05\,p$ of those tests
# to pass by chance. So a link needs a p-value below roughly
# $0.05\,p / (p^2 \tau) = 0.05 / (p\tau)$. The table gives the number of rows at which the statistic
# just reaches that threshold, for $\tau = 3$. The correlation in a sample falls below the true $r$
# about half of the time, so at this length about half of the links are missed.

# %%
r = np.array([0.9, 0.7, 0.5, 0.3, 0.2, 0.1])
needed = pd.DataFrame(
    {
        f"{p} variables": np.ceil(stats.chi2.isf(0.05 / (3 * p), 1) / -np.log(1 - r**2) + 3)
        for p in (10, 100, 1000)
    },
    index=pd.Index(r, name="partial correlation"),
).astype(int)
display.table(needed)

# %% [markdown]
# The strength of a link matters far more than the number of variables. A hundred times as many
# variables need less than twice as many rows, while halving a partial correlation from 0.2 to 0.1
# multiplies the rows by four.
#
# We check one cell by simulation. In a ring of 100 variables, each drives the next with a partial
# correlation of 0.5. We try the length in the table, and twice that length.


# %%
def share_found_in_ring(rows, strength, rng):
    series = rng.standard_normal((rows + 3, 100))
    for t in range(1, len(series)):
        series[t] += strength * np.roll(series[t - 1], 1)
    ring = np.roll(np.eye(100, dtype=bool), 1, axis=1)
    return score(cc.discover(series, 3).adjacency.to_numpy(), ring).true_positive_rate


rng, shortest, found = np.random.default_rng(seed), needed.loc[0.5, "100 variables"], {}
for rows in (shortest, 2 * shortest):
    found[rows] = np.mean([share_found_in_ring(rows, 0.5, rng) for _ in range(5)])
    print(f"With {rows} rows, {found[rows]:.0%} of the links are found.")
assert 0.25 < found[shortest] < 0.75 < found[2 * shortest]

# %% [markdown]
# So the table gives a minimum. To find most of the links, plan for about twice as many rows.
#
# ## Which method should I use?
#
# This guide draws on the whole book. Its options are arguments of `cc.discover`, and `net` is the
# network that this function returns.
#
# | your situation | what to use |
# |---|---|
# | There are many variables and few rows, and each variable has only a few causes. | The default. |
# | All series share a factor, as stocks do in a market. | The default, or ridge if there are many rows. Avoid LoGo. |
# | There are many weak causes, or each effect is spread over all lags. | Run Glasso too, and compare how the two rank the pairs (`net.evidence`, which is $-\log_{10}$ of each p-value). |
# | There are few variables and many rows, and you want a classical test. | `method="ridge", gamma=0, conditioning="past"`, which is Granger's test. |
# | You want to reproduce the paper. | `method="logo", alpha=0.01, correction="none"`. |
# | The series have trends or seasons. | The default. Read `net.preparation`, and override it with `transform=` if you disagree. |
# | You have people, replicates or a treatment. | The default, with [the arguments of your design](../docs/input.md#the-design-of-a-study). |
# | Influences act faster than the series are sampled. | The default's `net.coupling` and `net.same_time`. PCMCI+ (Runge, 2020) finds more such links in the rivers and brain scans of notebook 12, and gives a direction to more of them in its simulations. |
# | One series leads all the others, or one disturbance travels through all of them. | `net.leads`, or `conditioning="past"`, because `"all"` may take what they share for a hidden factor. |
# | The series are strongly correlated, as brain regions are. | Run `net.check()` and `net.bootstrap()`. Dropping a few rows can change which of two similar series gets a link. |
# | You expect an effect that starts at a threshold, peaks at an optimum or depends on a second variable, or you get a warning of nonlinear dependence. | `method="nonlinear"`, and then `net.plot_link`. |
# | The system is nearly deterministic and chaotic, and is observed only every few steps. | Convergent cross mapping (Sugihara et al., 2012): see [notebook 18](18_cross_mapping.ipynb). |
# | You want LoGo, but need not reproduce the paper. | `method="logo"` with `graph="mfcf"`, or with `graph="tmfg-likelihood"` and a tiny `gamma`: see [notebook 17](17_filtering_networks.ipynb). |
# | You need to tell a link from a hidden common cause of that pair. | A method built for hidden confounders, such as those in the tigramite package. |
#
# ## What we learned
#
# A link says that one series helps to predict another, given whatever else was measured. The false
# discovery rate covers errors that are due to chance. It does not cover those due to hidden
# drivers, slow sampling or measurement noise, and a longer series does not remove them. Treat the
# network as a ranked list of hypotheses to test.
#
# ## Exercises
#
# 1. Take a series whose links flip halfway, and analyse each half separately. Are the links found?
#    What happens to the signs of their effects?
# 2. In a chain $x \to m \to y$, let $m = x + e_1$ and $y = m + e_2$, with time lags left out of the
#    notation. Here $x$, $e_1$ and $e_2$ are independent and have variance 1. We observe $m$ with
#    added noise of variance 2, as large as its own. What is the partial correlation of $x$ and $y$,
#    given the observed $m$?
#
# ## Solutions
#
# **1.** Within each half the system does not change, so the links can be found. A link that is
# found in both halves has opposite signs in them. `cc.compare` tests that difference, as
# [notebook 10](10_worked_example.ipynb) explains.

# %%
series, truth = scenario("links that flip", 10, 2, 600, (seed, 0))
pieces = {"whole series": series, "first half": series[:300], "second half": series[300:]}
nets = {name: cc.discover(piece, 2) for name, piece in pieces.items()}
for name, net in nets.items():
    print(f"F1 on the {name}: {score(net.adjacency.to_numpy(), truth.any(axis=0)).f1:.2f}")
both = nets["first half"].links.merge(nets["second half"].links, on=["source", "target"])
flipped = (both["effect_x"] * both["effect_y"] < 0).sum()
print(f"Of the {len(both)} links found in both halves, {flipped} change their sign.")
assert flipped > len(both) / 2
print(f"The halves differ, with p = {cc.compare(series, split=300, lags=2).p_value:.3f}.")

# %% [markdown]
# **2.** Call the observed value $m'$. It has variance 4, and its covariances with $x$ and $y$ are 1
# and 2. Given $m'$, the covariance of $x$ and $y$ falls from 1 to $1 - 1 \cdot 2/4 = 1/2$. Their
# variances fall from 1 and 3 to $3/4$ and 2. The partial correlation is therefore
# $0.5 / \sqrt{1.5} \approx 0.41$, where the true $m$ would give zero. By the table of lengths
# above, a false link of this strength shows within about a hundred rows.

# %%
x, e1, e2, error = np.random.default_rng(seed).standard_normal((4, 100_000))
J = np.linalg.inv(np.cov([x, x + e1 + e2, x + e1 + np.sqrt(2) * error]))
partial = -J[0, 1] / np.sqrt(J[0, 0] * J[1, 1])
assert abs(partial - 0.5 / np.sqrt(1.5)) < 0.015
print(f"The partial correlation in a simulation is {partial:.2f}.")

# %% [markdown]
# Next: [how fast the methods are](14_speed.ipynb).

# %% [markdown]
# ## References
#
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Barfuss, W., Massara, G. P., Di Matteo, T. and Aste, T. (2016). Parsimonious modeling with information filtering networks. *Physical Review E* 94(6), 062306. [doi:10.1103/PhysRevE.94.062306](https://doi.org/10.1103/PhysRevE.94.062306).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance estimation with the graphical lasso. *Biostatistics* 9(3), 432–441. [doi:10.1093/biostatistics/kxm045](https://doi.org/10.1093/biostatistics/kxm045).
# - Granger, C. W. J. (1969). Investigating causal relations by econometric models and cross-spectral methods. *Econometrica* 37(3), 424–438. [doi:10.2307/1912791](https://doi.org/10.2307/1912791).
# - Granger, C. W. J. and Newbold, P. (1974). Spurious regressions in econometrics. *Journal of Econometrics* 2(2), 111–120. [doi:10.1016/0304-4076(74)90034-7](https://doi.org/10.1016/0304-4076%2874%2990034-7).
# - Hoerl, A. E. and Kennard, R. W. (1970). Ridge regression: biased estimation for nonorthogonal problems. *Technometrics* 12(1), 55–67.
# - Runge, J. (2018). Causal network reconstruction from time series: from theoretical assumptions to practical estimation. *Chaos* 28(7), 075310. [doi:10.1063/1.5025050](https://doi.org/10.1063/1.5025050).
# - Runge, J. (2020). Discovering contemporaneous and lagged causal relations in autocorrelated nonlinear time series datasets. In *Proceedings of the 36th Conference on Uncertainty in Artificial Intelligence*, PMLR, 1388–1397. [arXiv:2003.03685](https://arxiv.org/abs/2003.03685).
# - Runge, J., Nowack, P., Kretschmer, M., Flaxman, S. and Sejdinovic, D. (2019). Detecting and quantifying causal associations in large nonlinear time series datasets. *Science Advances* 5(11), eaau4996. [doi:10.1126/sciadv.aau4996](https://doi.org/10.1126/sciadv.aau4996).
# - Sugihara, G., May, R., Ye, H., Hsieh, C.-H., Deyle, E., Fogarty, M. and Munch, S. (2012). Detecting causality in complex ecosystems. *Science* 338(6106), 496–500. [doi:10.1126/science.1227079](https://doi.org/10.1126/science.1227079).
# - Tibshirani, R. (1996). Regression shrinkage and selection via the lasso. *Journal of the Royal Statistical Society, Series B* 58(1), 267–288.
