# %% [markdown]
# # 11. Can we find more links, with error rates that hold?
#
# The methods of Aste and Di Matteo (2017) first estimate one precision matrix (inverse covariance
# matrix) for all variables and lags, and only then test which links are real. They estimate it by
# ridge regularisation (Hoerl and Kennard, 1970), by the graphical lasso, or Glasso
# (Friedman et al., 2008), or by LoGo (Barfuss et al., 2016). On a short series this plan has three
# weaknesses.
#
# 1. A sparse estimate has room for only so many non-zero entries. They go to the most strongly
#    correlated pairs of columns, whether or not those pairs are links.
# 2. The test of a link has one degree of freedom for every lag, although a link usually acts at
#    only one or two lags. The other lags add noise to the test.
# 3. The p-values are not calibrated: testing at the level 1% does not let 1% of the unlinked pairs
#    through, as [notebook 4](04_process_and_tests.ipynb) showed.
#
# This notebook explains `method="auto"`, the default method of `causal_core`, which is not in the
# paper. It measures the same quantity, the conditional transfer entropy (Schreiber, 2000) of
# Gaussian variables: how much the past of one series improves the prediction of another, once other
# variables are allowed for. It differs in **which variables each link is conditioned on**, and in
# **how the link is tested**. In short, it fits a separate sparse regression for each variable,
# tests every possible driver within that regression, and controls the share of false links over the
# whole network.
#
# The first half states the model and fits it in seven steps. Steps 2, 3 and 7 are the core, and are
# enough for a first reading. The other steps protect the core from the *faults* of real data, by
# which we mean trends, outliers and anything else that a plain regression does not expect. The
# second half measures how well it works. Symbols and terms are collected on the
# [notation page](../docs/notation.md).
#
# Where the text describes a result, it describes the **stored settings**, which are the parameters
# below. If you change them, rely on the tables and the printed sentences, which are computed.

# %% tags=["parameters"]
qs = [10, 20, 30, 50, 100, 200, 1000]  # rows of the lagged matrix, for the power curves
p = 100  # variables of the reference process
lags = 5
n_processes = 50  # reference processes; the other studies are scaled to match
seed = 2026

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import causal_core as cc
from causal_core.lagged import lagged_matrix
from causal_study import display, style
from causal_study.benchmarks import ablation, comparison, messy
from causal_study.benchmarks.scenarios import NOISES, SHAPES, scenario
from causal_study.paper.summary import published
from causal_study.plain_search import PlainSearch
from causal_study.running import runner
from causal_study.running.parameters import as_list
from causal_tool.methods.default.design import design_of
from causal_tool.methods.default.lagged_links import Plan
from causal_tool.methods.default.p_values import sidak
from causal_tool.methods.pairs import Tested
from causal_tool.preparing.series import Windows

style.use()
warnings.simplefilter("ignore", cc.DataWarning)
qs = as_list(qs)
rng = np.random.default_rng(0)  # for the small illustrations

# %% [markdown]
# ## The model
#
# A link runs from a **source** to a **target**. Let $Y_{j,t}$ be the observed value of series $j$
# at time $t$. After a transformation $g_j$, which is either the logarithm or nothing, we take it to
# be a sum of three parts:
#
# $$ g_j(Y_{j,t}) = b_j(t) + \beta_j \cdot f_t + y_{j,t} . $$
#
# The **deterministic part** $b_j$ depends on time alone. It may hold a trend, sudden shifts of
# level, a seasonal pattern and, if the data come in several trials (separate runs of the same
# system), a course that they share and a separate mean for each subject. The **hidden factors** $f_t$ are a few unmeasured series
# that influence many of the measured ones, as the whole market influences every stock. The weights
# $\beta_j$ say how strongly series $j$ responds to each factor.
#
# The remainder $y$ carries the network. It follows a vector autoregression (VAR), which means that
# each value is a linear function of earlier values, plus noise. We also allow effects within one
# time step:
#
# $$ y_{j,t} = \sum_{l=1}^{\tau} a_{j,l}\, y_{j,t-l}
#    + \sum_{i \ne j} \sum_{l=1}^{\tau} A_l[i, j]\, y_{i,t-l}
#    + \sum_{i \ne j} B[i, j]\, y_{i,t} + \varepsilon_{j,t} . $$
#
# The first sum is the target's **own past**, over $\tau$ lags. The second holds its **lagged
# links**: $A_l[i, j]$ is the effect of source $i$ on target $j$ after $l$ steps. The third holds
# its **same-time links**, also called contemporaneous links, which act faster than the data are
# sampled. Almost all entries of $A$ and $B$ are zero, and the task is to find those that are not.
# The noise $\varepsilon$ need not be Gaussian, and its variance may change over time.
#
# A **residual** is what a regression leaves unexplained. The residual of a series, after regression
# on its own past and its lagged sources, is called its **shock**.
#
# The table shows where each part is handled. The code has the same order: the function `score` in
# `causal_tool/methods/default/__init__.py` takes the steps one after the other, and the files of
# the last column stand beside it.
#
# | part of the model | how it is handled | step | code |
# |---|---|---|---|
# | transformation and deterministic part | They are estimated and removed, before anything else. | 1 | `causal_tool/preparing/`, `centring.py` |
# | own past and lagged links | A search finds small sets of regressors for each target. | 2, 3 | `regression.py`, `search.py`, `lagged_links.py` |
# | noise that is not Gaussian or not independent | The test statistic is corrected, using the residuals. | 4 | `design.py`, `corrections.py` |
# | hidden factors | They are estimated from the shocks, and then used as regressors. | 5 | `shared_shocks.py`, `evidence.py` |
# | same-time links | Partial correlations between the shocks are tested. | 6 | `same_time.py`, `inputs.py` |
# | which entries are not zero | The p-values are weighted, and corrected for their number. | 7 | `p_values.py` |
#
# ## Step 1: prepare each series
#
# Two unrelated series that both rise over time predict each other, and so do two that share a
# season. Such faults must be removed first. To decide whether a series has one, we fit a model with
# it and a model without it, and compare their **likelihoods**, that is, how probable each makes the
# data. Both models include the series' own last two values as regressors, so that a series that
# merely changes slowly is less easily mistaken for one with a trend.
#
# - The **logarithm** of the distance from a floor or a ceiling is taken if the likelihood is clearly
#   higher on that scale.
# - A **spike** is a value that lies far from the values just before and after it. It is treated as
#   missing, unless another series echoes such values.
# - **Subjects** are centred on their own means, and replicates on their mean at each time, if those
#   means differ by more than chance would explain.
# - **Trends, level shifts and seasons** are added to $b_j$ one at a time, while the likelihood
#   rises clearly. The evidence is also pooled over all series, so a trend that most of them share
#   is found even if it is too faint to see in any one. If the rows have dates, the calendar
#   suggests which seasons to try. A cycle that the series produces itself, as a population that
#   booms and crashes does, is not a season. We keep a cycle if a quadratic function of the previous
#   value explains most of it.
# - The series is **differenced**, that is, replaced by its changes from step to step, if it behaves
#   more like a random walk, which has no level to return to, than like fluctuations around $b_j$.
#
# Missing values are handled in two ways. Where the series is a source, a missing value is replaced
# by its forecast from the value before. Where it is the target, that row is left out of this
# target's regression, and stays in those of the others. [Notebook 15](15_messy_series.ipynb) shows
# all of this on a real table and on simulated studies.
#
# ## Step 2: test one regressor at a time
#
# The lagged matrix has $q$ rows, one for each time point, and holds the $p$ prepared series at each
# lag from 0 to $\tau$. We call one variable at one lag a **term**. Let $y$ be the present value of
# a target, $x$ a term, and $W$ a **conditioning set** of $k$ other columns. Regress both $x$ and
# $y$ on $W$. The correlation $r$ between the two residuals is the **partial correlation** of $x$
# and $y$ given $W$, and the transfer entropy through that term is
#
# $$ T(x \to y \mid W) = -\tfrac12 \log(1 - r^2) . $$
#
# Suppose that there is no link, that $W$ was fixed in advance, and that the rows are independent
# and Gaussian. Then there is an exact test, the usual $t$-test of a regression coefficient:
# $r\sqrt{\nu / (1 - r^2)}$ follows Student's $t$ distribution with $\nu = q - k - 2$ degrees of
# freedom.
#
# The paper instead compares $2qT$ with a $\chi^2$ distribution, which is right only for large $q$.
# A small change repairs this. We replace the number of rows by the degrees of freedom, less one
# half, and call the result the **deviance**:
#
# $$ d = 2\,(\nu - \tfrac12)\,T . $$
#
# It is a likelihood-ratio statistic, corrected for a small sample (Bartlett, 1937). We compare it
# with $\chi^2_1$, the $\chi^2$ distribution with one degree of freedom. Among thousands of tests
# only very small p-values pass, so the approximation has to be good far into the tail. The table
# compares the three p-values at $q = 20$ rows and $k = 2$ conditions.

# %%
rows, dof = 20, 20 - 2 - 2
r = np.array([0.5, 0.7, 0.85, 0.95])
te = -np.log(1 - r**2) / 2
tails = pd.DataFrame(
    {
        "exact t-test": 2 * stats.t.sf(r * np.sqrt(dof / (1 - r**2)), dof),
        "deviance": stats.chi2.sf(2 * (dof - 0.5) * te, 1),
        "2qT": stats.chi2.sf(2 * rows * te, 1),
    },
    index=pd.Index(r, name="partial correlation"),
)
assert np.allclose(tails["deviance"] / tails["exact t-test"], 1, atol=0.15)
display.table(np.log10(tails).add_prefix("log10 p, "), 2)

# %% [markdown]
# The entries are logarithms, so $-3$ means a p-value of 0.001. The deviance gives almost the exact
# p-value in every row. The p-value of $2qT$ is too small, by a factor of 2 in the first row and of
# more than 100 in the last.
#
# ## Step 3: average over the plausible conditioning sets
#
# Which columns belong in $W$? The target's own past goes in first. With at least 15 rows for each
# lag we include all its lags, and with fewer rows only those that are significant. The others
# may still be selected below, as the lags of a source are.
#
# We would also like to include the target's other true sources. That removes noise, and it stops an
# indirect influence from looking like a direct one. But we do not know those sources, and there are
# too few rows to include every term. We could select the set that fits best together with $x$, and
# test $x$ within it. That test would be biased, because the set was chosen to make $x$ look good.
#
# We therefore use **Bayesian model averaging** (Hoeting et al., 1999). To test a source, we
# consider only sets that do *not* contain it, and weight each by how well it explains the target. A
# set $W$ with $c$ selected terms gets the weight
#
# $$ w(W) = \pi^{c} \left(\frac{s^2_W}{s^2_0}\right)^{-(\nu + 1/2)/2} ,
#    \qquad \pi = \frac{1}{e\,(p-1)\,\tau} . $$
#
# Here $e = 2.718\ldots$, $\nu$ is the number of degrees of freedom that step 2 gives for this set,
# $s^2_W$ is the residual sum of squares of the target given $W$, and $s^2_0$ is the same with no
# selected terms. The second factor is a likelihood ratio, which rewards a good fit. The first is a
# **prior**, which expresses what we believe before we see the data, and penalises every term. Here
# $\pi$ is not the circle constant, but roughly the prior probability that a given term is a link.
# There are $(p-1)\tau$ candidate terms, so we expect a target to have fewer than one source until
# the data show more. A further lag of a source that is already in the set has a milder penalty,
# based on the Bayesian information criterion (Schwarz, 1978).
#
# Adding the term $x$ to a set multiplies its likelihood by about $e^{d(x \mid W)/2}$. We average
# this likelihood ratio over the sets, and convert the result back into a deviance $D$:
#
# $$ e^{D/2} = \frac{\sum_{W} w(W)\; e^{d(x \mid W)/2}}{\sum_{W} w(W)} . $$
#
# **$D$ is the test statistic of the link.** Both sums run over sets without the source, and for
# each set, $x$ is the lag of the source that has the largest deviance. If one set has nearly all
# the weight, $D$ is simply the deviance of step 2, given that set. Two adjacent lags may also enter
# together, with an extra penalty. This is needed when a slowly changing source acts through its
# *change*, which neither lag reveals alone. If several lags of a source are selected, they are also
# tested together, and the larger statistic is used.
#
# There are far too many sets to sum over all of them, but a few carry nearly all the weight. We
# find those by **stepwise regression**. Starting from the empty set, we add or drop one term at a
# time for as long as the weight rises. Then we repeat the search once for each source in the best
# set, with that source excluded. The sums run over all the sets that these searches visited.
#
# The average matters most when two sources are strongly correlated. In the example below, `b` is a
# noisy copy of `a`, and only `a` drives `y`. The cell also checks the package's search against
# [a short version in plain NumPy](causal_study/plain_search.py), which is the best place to read
# the algorithm.

# %%
a, unrelated = rng.standard_normal((2, 41))
b = a + 0.35 * rng.standard_normal(41)
y = np.roll(a, 1) + 0.8 * rng.standard_normal(41)
Z = lagged_matrix(np.column_stack([a, b, unrelated, y]), 1)

# A design holds the terms, and a plan searches them. Here it seeks the sources of y, the variable
# at position 3. A smoothness of one switches off step 4's effective number of rows.
design = design_of(Windows.consecutive(Z, 1))._replace(smoothness=np.ones(4))
sources = np.array([True, True, True, False])
[(terms, fit, average, _)] = Plan(design, design.terms, Tested.of(sources)).search([3], [sources])
plain = PlainSearch(terms.values, fit.y, fit.basis, 4, 3, fit.prior)
assert np.allclose(plain.deviances()[0][:3], average.deviance[:3])

alone = np.array([2 * plain.offer(frozenset(), source)[0] for source in (0, 1)])
given_other = np.array([2 * plain.offer(frozenset([1 - source]), source)[0] for source in (0, 1)])
averaged = average.deviance[:2]
assert (given_other < averaged).all() and (averaged < alone).all()
copies = {"d, alone": alone, "d, given the other": given_other, "D, averaged": averaged}
display.table(pd.DataFrame(copies, index=pd.Index(["a", "b"], name="source")), 1)

# %% [markdown]
# For comparison, a single test at the 5% level needs a deviance of 3.8. Tested alone, both sources
# are highly significant, so `b` would be a false link. Tested given each other, neither is
# significant, so the true link would be lost. The average lies between these extremes, and only the
# true source `a` stays above 3.8.
#
# After `net = cc.discover(data)`, the table `net.links` gives each link's transfer entropy (`te`),
# `lag` and `effect`. These are not averages: they come from the one set that contributes most to
# $D$, or from the best set if that holds several lags of the source. Each target has its own search, so the targets can be shared among the cores of a computer.
# [Notebook 14](14_speed.ipynb) shows how this scales to thousands of variables.
#
# ## Step 4: correct for noise that is not independent and Gaussian
#
# The test of step 2 assumes independent Gaussian rows, and real series seldom have them. To see
# what goes wrong, let $u$ and $v$ be the residuals of $y$ and $x$ given $W$, scaled to variance
# one. Their correlation $r$ is the mean of $u_t v_t$. For small $r$ the deviance is close to
# $q r^2$, which is $z^2$ with
#
# $$ z = \frac{1}{\sqrt q} \sum_t u_t v_t . $$
#
# Without a link, the test expects $z$ to be Gaussian with variance one. If its variance is really
# 2, the deviances are twice too large, and false links follow. Fortunately, when $u$ and $v$ are
# unrelated, the distribution of $z$ can be worked out from the behaviour of each residual on its
# own.
#
# | what the residuals show | effect on $z$ | correction |
# |---|---|---|
# | **Autocorrelation**: $u$ and $v$ are correlated with their own values $l$ steps earlier, by $\rho_u(l)$ and $\rho_v(l)$. | Its variance is $1 + 2\sum_{l \ge 1} \rho_u(l)\rho_v(l)$ (Bartlett, 1935). | Divide $D$ by that variance. |
# | **Very strong autocorrelation**, as in a series that was smoothed by a filter. | The same, but so large that the search of step 3 selects false terms. | In the search, replace $q$ by the *effective* number of rows: the number of independent rows that would hold as much information. |
# | **Volatility clustering**: $u$ and $v$ have high variance during the same periods. | Its variance is the mean of $u_t^2 v_t^2$, which exceeds one (White, 1980). | Divide $D$ by that mean. A true link would raise the mean too, so we estimate it from $u_t^2 v_{t+l}^2$, with the two residuals a few steps apart. |
# | **Shared volatility**: in some rows, all series have high variance. | Those few rows dominate the sum. | Give those rows less weight (weighted least squares). A shock that all series share also makes some rows large, so we do this only if the rows are more uneven than the correlations between the series explain. |
# | **Heavy tails**: extreme values are common, on one side (skewness) or on both (kurtosis). | Large values of $z$ are more common than for a Gaussian. | Cap the residuals at $q^{1/4}$ standard deviations. Then use their skewness and kurtosis to put an upper bound on the p-value (Chernoff, 1952). |
#
# No correction can add evidence. So we save time by correcting only the pairs whose p-value would be
# below 0.1 without it.
#
# A series that seldom leaves its usual value, such as a count of rare events, is a special case.
# Each regressor could fit one of its few events exactly, so links into it are tested with no
# conditioning set.
#
# One more correction removes links that are statistically real, but misleading. Suppose that $x$
# drives $m$, and that $y$ responds only to the part of $m$ that is *not* due to $x$. Changing $x$
# then has no effect on $y$. Yet once $m$ is in the regression, $x$ improves the prediction, because
# it lets the regression subtract the irrelevant part of $m$. Statisticians call such an $x$ a
# **suppressor variable** (Conger, 1974).
#
# A suppressor is easy to recognise. Its regression coefficient is large when the other selected
# sources are in the regression, and near zero when they are left out. Whenever leaving them out
# more than halves the coefficient, we reduce $D$ by an amount that grows with the discrepancy.
# The cell below simulates such a system, and compares the default with the classical test of
# Granger (1969), which conditions on the past of all variables. For Gaussian series, that is a test
# of the transfer entropy (Barnett et al., 2009).


# %%
def link_names(net):
    return sorted(net.links["source"] + " -> " + net.links["target"])


def suppressed(driver, own_part, noise):
    m, y = np.roll(driver, 1) + own_part, np.roll(own_part, 1) + noise
    return pd.DataFrame({"x": driver, "m": m, "y": y})


draws = np.random.default_rng(1).standard_normal((20, 3, 400))
tests = {"Granger's test": {"method": "ridge", "gamma": 0, "conditioning": "past"}, "Default": {}}
reported = pd.DataFrame(0, index=["x -> m", "m -> y", "x -> y"], columns=list(tests))
for name, options in tests.items():
    for draw in draws:
        reported[name] += reported.index.isin(
            link_names(cc.discover(suppressed(*draw), 2, **options))
        )
assert reported.loc["x -> y", "Default"] < reported.loc["x -> y", "Granger's test"] / 2
print(f"In how many of {len(draws)} simulations each link is reported:")
display.table(reported)

# %% [markdown]
# Both methods find the two true links. Granger's test always reports the suppressor too, as the
# link `x -> y`, and the default method seldom does. This has a price, which exercise 2 explores.
#
# ## Step 5: use what the series share at the same time
#
# After a first search, every target has a shock. In a market or a brain, the shocks of different
# series are correlated at the same time point. We use this in two ways.
#
# **To reduce noise.** We **forecast** each target's shock from the shocks of all other series in
# the same row, by ridge regression (a regression whose coefficients are shrunk towards zero, so
# that it works with many regressors). Each row is forecast by a fit to the other rows, which a
# shortcut makes cheap (Allen, 1974). Then we search again, with that forecast as one more
# regressor. It absorbs part of the target's noise, so weaker links become significant. The paper
# has a similar aim when it conditions on the present *values* of the other series. But those values
# also contain the effects of their own sources, which the shocks do not.
#
# This needs one precaution. A shock is computed by subtracting the *estimated* effect of each
# source, so it contains the error of that estimate, which is a multiple of the source. Conditioning
# on it could create a false link from that source. So a source with a large deviance is tested once
# more, and this time the forecast leaves out the shocks of the series that had this source among
# their regressors.
#
# **To find hidden factors.** A hidden factor is a confounder: a common cause that makes unlinked
# series predict each other. We look for it among the principal components of the shocks, which are
# the weighted sums of them that have the largest variance. A component counts as a factor if it
# involves more than a few series, and if its variance exceeds the largest that independent shocks
# would produce (Marchenko and Pastur, 1967).
#
# A factor can act in two ways. It may be part of each series' noise, and travel along the links as
# any noise does. The search above already covers that case. Or it may be added to the series
# afterwards, as in our first equation. For that case we subtract the factors from every source,
# offer the factors' past values as extra regressors, and search again. Of these two models, we keep
# the one with the higher likelihood, after a penalty for each regressor.
#
# A factor is never estimated perfectly, and what remains of it makes all deviances somewhat too
# large. Since most pairs have no link, we can measure this. The **inflation factor** is the 90th
# percentile of the deviances, divided by the value that chance alone would give it. (The $p$
# strongest pairs are first set aside, as likely links.) If hidden
# factors were found and this ratio exceeds one, we divide every deviance by it. Geneticists know
# this device as genomic control (Devlin and Roeder, 1999).
#
# Lagged links are treated in this way with `conditioning="all"`, which is the default. With
# `conditioning="past"`, they are conditioned on past values only, and the factors serve only step 6
# and a note. Here are both, on 200 rows of 30 series with three
# hidden factors.

# %%
case = messy.case("three hidden factors", 200, 30, (1, 0))
for conditioning in ("past", "all"):
    result = ablation.outcome(case, conditioning=conditioning)
    print(
        f"conditioning={conditioning!r} finds {result['true_links']} of the {case.links.sum()} "
        f"true links, and {result['false_links']} false."
    )

# %% [markdown]
# Given the past alone, the factors hide most of the links. Once they are modelled, nearly all the
# links are found.
#
# ## Step 6: find the links within one time step
#
# Two series have a same-time link if they pass two tests. First, their shocks must be correlated,
# and by more than any strong hidden factor accounts for. Factor analysis (Lawley, 1940) says how
# much that is. Second, they must remain correlated given the other series at that time, so that a
# common neighbour does not explain the correlation. This test takes each series less what its own last
# two values explain, because the search may have given two close neighbours different sources. There may be more series than rows, so we
# estimate this partial correlation in two ways and combine them: given the few series that the
# search of step 3 selects, and given all series, by ridge regression. Same-time links are reported
# separately, in `net.same_time`, with an error rate of their own.
#
# A same-time link can pass on a lagged effect. If $x$ drives $m$ one step later, and $m$ acts on
# $y$ at once, then $x$ also predicts $y$, although it has no direct link to it. We call $m$ a
# **mediator**. So with `conditioning="all"` we test $x \to y$ again, given the present value of
# $m$. We do this only if $x$ predicts $m$ better than it predicts $y$. Otherwise $m$ might be an
# *effect* of $y$, and conditioning on an effect of the target creates false links (collider bias).
#
# The past can also reveal the direction of a same-time link. Split $m$ into the part that the past
# predicts, and its shock, and add both parts to the regression of $y$ on its own past and direct
# sources. If $m$ acts on $y$, then both parts have the same coefficient. If $y$ acts on $m$, or
# something hidden acts on both, then only the shock of $m$ helps to predict $y$. When the past
# predicts neither series, the link is reported without a direction. The next cell simulates the
# chain from $x$ through $m$ to $y$.

# %%
chain = pd.DataFrame(rng.standard_normal((300, 3)), columns=["x", "m", "y"])
chain["m"] += chain["x"].shift(1, fill_value=0)
chain["y"] += chain["m"]
for conditioning in ("past", "all"):
    net = cc.discover(chain, 1, conditioning=conditioning)
    print(f"Lagged links with conditioning={conditioning!r}:", ", ".join(link_names(net)))
print("Same-time links:")
display.table(net.same_time.drop(columns="p_value"), 2, index=False)

# %% [markdown]
# Given the past alone, `x` seems to drive both other series. The default recognises `m` as the
# mediator, and keeps only `x -> m`. In the table, the columns `a` and `b` name the two ends of a
# same-time link. `directed` is true if the link was found to run from `a` to `b`, here correctly
# from `m` to `y`.
#
# ## Step 7: from deviances to p-values, and to a network
#
# The statistic $D$ belongs to the best of $\tau$ lags, and the best of several tries looks better
# than a single try would. Let $p_1$ be the p-value of a single try, which is the probability that
# $\chi^2_1$ exceeds $D$. The best of $\tau$ independent tries does as well with probability
# $1 - (1 - p_1)^{\tau}$, which is the correction of Šidák (1967). We use a weighted form of it,
#
# $$ p_v = 1 - (1 - p_1)^{1/h} , $$
#
# where $p_v$ is the link's p-value, and $h$ is the share of all links that act at this link's lag.
# Equal shares, $h = 1/\tau$, give the ordinary correction. We estimate the shares from the *other*
# pairs, starting from a prior that favours short lags. If most links act at lag 1, a candidate at
# lag 1 is hardly penalised, however many lags were tried. So it costs little to test more lags than
# the system has.
#
# Sources are weighted in the same way. In many systems a few **hubs** do most of the driving, as
# transcription factors do in a cell. A source with strong evidence on *other* targets gets a
# smaller p-value on this one, and a source without such evidence gets a larger one. The weights are
# shrunk towards one as far as chance explains their spread (James and Stein, 1961).
#
# Finally we must choose which pairs to report. The **false discovery rate** (FDR) is the expected
# share of false links among those reported, where a run that reports nothing counts as zero. The
# procedure of Benjamini and Hochberg (1995) keeps it below a level $\alpha$, by default 5%. It
# sorts the p-values of the $M = p(p-1)$ ordered pairs, finds the last rank $i$ at which the p-value
# is at most $\alpha i / M$, and reports all pairs up to that rank. The rate applies to the network
# as a whole, and not to the links of each source.
#
# ## What is proved, and what is only measured
#
# | statement | status |
# |---|---|
# | For a fixed conditioning set and independent Gaussian rows, $d$ is close to $\chi^2_1$. | Derived, and checked in step 2. |
# | The variances of $z$ in step 4 are right. | Derived for long series. We estimate them from short ones. |
# | $D$, an average over sets that the data chose, is close to $\chi^2_1$. | Only checked by simulation. |
# | Weighted p-values keep the false discovery rate. | Proved for independent tests whose weights are fixed in advance (Genovese et al., 2006). Our weights come from the same data, so this is only checked by simulation. |
# | Steps 1, 5 and 6 do not disturb the tests. | Only checked by simulation. |
#
# The method also has tuned constants. They are in one file, `causal_tool/constants.py`,
# each with its reason. They were chosen on simulations with other random seeds than those below,
# and while looking at the outside data of [notebook 12](12_peers.ipynb). The error rate must
# therefore be measured, and the rest of this notebook measures it.
#
# ## Are the p-values calibrated?
#
# A p-value is calibrated if, among the pairs that have no link, a share $\alpha$ have a p-value
# below $\alpha$. We run the whole method on five kinds of data, with 30 data sets of each kind, and
# collect the p-values of the unlinked pairs. Each data set has 60 rows of 30 variables.
#
# Three kinds have no links at all. *White* noise is independent and Gaussian. In *AR(0.9)*, an
# autoregression, each value is 0.9 times the previous one plus noise. *Student-t(3)* is independent
# noise with heavy tails. The other two kinds have 30 true links, whose own p-values we leave out.


# %%
def null_p_values(data, links):
    evidence = comparison.on_all_variables(cc.discover(data, 2).evidence, len(links))
    return 10 ** -evidence[~links & ~np.eye(len(links), dtype=bool)]


nulls = {}
for name in ("white", "AR(0.9)", "Student-t(3)"):
    runs = (scenario(name, 30, 2, 62, (seed, run)) for run in range(30))
    nulls[name] = np.concatenate([null_p_values(x, truth.any(axis=0)) for x, truth in runs])
for name, label in {"clean": "with links", "trend": "with links and trends"}.items():
    runs = (messy.case(name, 62, 30, (seed, run)) for run in range(30))
    nulls[label] = np.concatenate([null_p_values(case.data, case.links) for case in runs])

levels = np.logspace(-4, 0, 25)
shares = pd.DataFrame(
    {name: (values[:, None] <= levels).mean(axis=0) for name, values in nulls.items()}, levels
)

# %%
fig, ax = plt.subplots(figsize=(5.5, 4.2))
ax.loglog(levels, levels, color="grey", linestyle=":", label="exact calibration")
for (name, share), marker in zip(shares.items(), "os^vD", strict=True):
    ax.loglog(share.where(share > 0), marker=marker, ms=3, lw=1, label=name)
ax.set(xlabel=r"level $\alpha$", ylabel=r"share of unlinked pairs with p below $\alpha$")
ax.legend()
display.figure(fig, "default_null_distribution")

# %%
ratios = {
    line.get_label(): {
        f"at {level:g}": np.interp(level, *line.get_data()) / level for level in (0.1, 0.01, 0.001)
    }
    for line in ax.lines[1:]
}
print("The share of p-values below a level, divided by that level:")
display.table(pd.DataFrame(ratios).T, 1)

# %% [markdown]
# A curve on the dotted line, or a ratio of one, means exact calibration. A curve below it means a
# conservative test, which makes fewer errors than it is allowed. At the stored settings the ratios
# lie between 0.6 and 1.0, so the test is slightly conservative. The far left of the figure rests on
# a handful of pairs, and is noisy.
#
# ## How many links are found?
#
# We score a network by its **F1 score**,
#
# $$ F_1 = \frac{2 \times \text{true links reported}}{\text{links reported} + \text{links that exist}} . $$
#
# It is 1 if every link is found and none is false, and 0 if no true link is found. Every method
# sees the same series from the *reference process*, our version of the paper's simulation
# ([notebook 4](04_process_and_tests.ipynb)). At the stored settings it has 100 variables, 100 links
# and 5 lags.
#
# - The **default method** is asked for a false discovery rate of 5%.
# - The **oracle** is a $t$-test that is told which terms to condition on, namely each target's true
#   ones. No user could run it. It shows what is possible at the same 5%.
# - **LoGo, Glasso and ridge** use the settings of the paper's Table 1: the regularisation
#   $\gamma = 0.1$, and a p-value below 0.01 with no correction for multiple tests. On short series
#   this rule finds more links for them than a false discovery rate of 5% would.
# - Those are not the paper's best settings at every length. So we also show the **best published**
#   F1: the highest that any method reaches in any of the paper's five tables, computed from the
#   mean counts printed there. It comes from the authors' simulations, not from our series.
#   ([Notebook 8](08_claims.ipynb) shows what the paper's methods gain from further tuning.)
#
# Long experiments are stored with the project. Each time we load one, `runner.verify` recomputes a
# small part of it, and prints that the stored results still agree with the code. (A *unit* in its
# message is one simulated data set.)

# %%
power = comparison.power(qs, n_processes, p, lags, seed)
power_rows = runner.results(power)
print(runner.verify(power, number=0, q=[20, 50], ignore=["seconds"]))
at_five = comparison.summary(power_rows).loc["reference"]
paper_rule = comparison.summary(power_rows, 0.01, "none").loc["reference"]
curves = pd.concat([at_five.query("method in ['auto', 'oracle']"), paper_rule])
order = ["oracle", *comparison.METHODS]

cells = published().eval("f1 = 2 * tp_per_link / (1 + tp_per_link + fp_per_link)")
is_comparable = (p, lags) == (100, 5)  # the size of the paper's process
best_published = cells[cells["q"].isin(qs) & is_comparable].groupby("q")["f1"].max()

# %%
labels = {"f1": "F1", "fdp": "false discovery rate"}
fig, axes = plt.subplots(1, 2, figsize=(9, 3.6))
for ax, (measure, label) in zip(axes, labels.items(), strict=True):
    for method in order:
        curve = curves.xs(method, level="method")
        ax.errorbar(curve.index, curve[measure], curve[f"{measure}_se"], **style.line(method))
    ax.set(xscale="log", xlabel="rows, q", ylabel=label, ylim=(-0.02, 1))
    ax.set_xticks(qs, qs)
    ax.minorticks_off()
marks = axes[0].plot(best_published, "o", color="0.3", mfc="none", ms=7, label="Best published")
level = axes[1].axhline(0.05, color="grey", linestyle=":", label="5%")
axes[1].legend(handles=[*axes[1].containers, *marks, level], loc="upper left")
display.figure(fig, "default_power")

# %%
drawn = {
    ax.get_ylabel(): pd.DataFrame(
        {bars.get_label(): pd.Series(*bars.lines[0].get_data()[::-1]) for bars in ax.containers}
    ).astype(float)
    for ax in axes
}
drawn["F1"]["Best published"] = best_published
display.table(pd.concat(drawn, names=["measure", "rows"]), 3)

# %% [markdown]
# The table holds the plotted values, and the error bars are standard errors, mostly too small to
# see. The paper has no result for 100 rows. At the stored settings, the left panel shows the
# default well behind the oracle at 10 and 20 rows, and within 0.04 of it from 50 rows on. It
# reaches with 30 rows the F1 for which our LoGo needs 1,000. It is also ahead of the best published
# value from 20 rows on, but slightly behind it at 10 rows.
#
# In the right panel, the default stays near or below the dotted 5% at every length. The paper's
# methods report almost no false links on short series, where they report few links of any kind.
# Their rule does not control the false discovery rate, and from 100 or 200 rows on, that rate rises
# with the length.
#
# ## Does the error rate follow the level that we ask for?
#
# Now every method, including the paper's, goes through the procedure of Benjamini and Hochberg, at
# five levels from 1% to 20%.

# %%
by_level = power_rows.query("correction == 'fdr'").groupby(["method", "q", "alpha"])["fdp"].mean()
shown = [q for q in (20, 50, 200) if q in qs] or qs[:1]

# %%
fig, axes = plt.subplots(1, len(shown), figsize=(9, 3.2), sharey=True, squeeze=False)
for ax, q in zip(axes[0], shown, strict=True):
    ax.plot([0, 0.2], [0, 0.2], color="grey", linestyle=":")
    for method in order:
        ax.plot(by_level[method, q], **style.line(method))
    ax.set(title=f"{q} rows", xlabel="false discovery rate asked for")
axes[0, 0].set_ylabel("false discovery rate obtained")
axes[0, -1].legend()
display.figure(fig, "default_error_rates")

# %%
obtained = {
    (ax.get_title(), line.get_label()): pd.Series(line.get_ydata(), line.get_xdata())
    for ax in axes[0]
    for line in ax.lines[1:]
}
display.table(pd.DataFrame(obtained).T.rename(columns="{:.0%} asked".format), 3)

# %% [markdown]
# A method that controls its error rate lies on the dotted diagonal or below it. At the stored
# settings the default follows the diagonal. It is a little below it at the high levels, and a
# little above it at some low ones: at 200 rows it gives 1.7% where 1% was asked. The paper's
# methods hardly respond to the level. Their rate is zero on the short series, and at 200 rows LoGo
# and Glasso are well above the lowest levels and well below the highest. Their p-values are useful
# for ranking the pairs, but they do not tell you how many of the reported links are false.
#
# ## Does it report links in pure noise?
#
# Here there is nothing to find. We simulate 50 series of which none drives another, and test 3
# lags. Every reported link is then false, so a false discovery rate of 5% means that at most about
# 5% of the runs may report any link. The kinds of noise are chosen to break the assumptions of step
# 2. They have autocorrelation (*AR*, *random walks*), cycles (*oscillating*, *sinusoids*, *one
# shared rhythm*), heavy tails (*Student-t*, *log-normal*, *sparse counts*), changing variance
# (*volatility*), or a hidden factor (*shared factor*, and *persistent factor* if it is
# autocorrelated). [scenarios.py](causal_study/benchmarks/scenarios.py) defines them.

# %%
n_runs = 4 * n_processes
unlinked = comparison.noise(n_runs, seed)
print(runner.verify(unlinked, number=0, ignore=["seconds"]))
quiet = comparison.summary(runner.results(unlinked)).xs("auto", level="method")
name, q = quiet["any_link"].idxmax()
print(f"Over all {len(NOISES)} kinds, {quiet['any_link'].mean():.1%} of the runs report a link.")
print(f"The worst is {name} at {q} rows, with {quiet['any_link'].max():.1%}.")
error = np.sqrt(0.05 * 0.95 / n_runs)
print(f"From {n_runs} runs, a share of 5% has a standard error of {error:.1%}.")
headings = {"any_link": "share of runs with a link", "warned": "share of runs with a warning"}
alarms = quiet[list(headings)].unstack("q").loc[list(NOISES)].rename(columns=headings)
display.table(alarms.rename_axis(index="kind of noise", columns=[None, "rows"]), 3)

# %% [markdown]
# At the stored settings most cells on the left are below 5%, and the three that exceed it do so by
# less than two standard errors. The columns on the right show how often `discover` warns the user.
# It always does on short series of rare counts, because it cannot fully correct for them. Nearly every real
# table has a hidden factor, so that gets a note in the summary, and no warning.
#
# ## Does it survive the faults of real tables?
#
# We simulate 30 autocorrelated series with 30 links, each at lag 1 or 2. Then we spoil the same
# series in one way at a time. Most names below explain themselves. A *season* is a pattern that
# repeats every 12 rows, *skewed* series are the exponentials of the clean ones, *gaps* are 4% of
# the values missing at random, *late starts* means that some series begin later than the rest, and
# *a fault in each* gives different series different faults. `discover` is told nothing about the
# fault, and chooses the number of lags itself. We run it with the preparation of step 1, and
# without it.

# %%
faults = ablation.real_faults(n_processes=max(2 * n_processes // 5, 1), seed=seed)
print(runner.verify(faults, number=0, q=200))
by_fault = (
    runner.results(faults).groupby(["prepare", "case", "q"], sort=False)[["f1", "fdp"]].mean()
)
names = list(by_fault.index.unique("case"))

# %%
fig, axes = plt.subplots(1, 2, figsize=(9, 4.6), sharey=True)
for ax, (measure, label) in zip(axes, labels.items(), strict=True):
    values = by_fault[measure].xs(200, level="q").unstack("prepare").loc[names]
    ax.hlines(names, values["none"], values["auto"], color="0.8", zorder=0)
    ax.plot(values["none"], names, "o", color="0.4", mfc="white", label="without preparation")
    ax.plot(values["auto"], names, ls="", **style.line("auto") | {"label": "with preparation"})
    ax.set(xlabel=f"{label}, 200 rows", xlim=(-0.03, 1.03), ylim=(len(names) - 0.5, -0.5))
axes[1].axvline(0.05, color="grey", linestyle=":")
axes[1].legend(loc="lower right")
display.figure(fig, "default_faults")

# %%
table = by_fault.loc["auto"].unstack("q").loc[names].rename(columns=labels)
for ax, label in zip(axes, labels.values(), strict=True):
    unprepared, prepared = (line.get_xdata() for line in ax.lines[:2])
    assert np.allclose(prepared, table[label, 200])
    table[label, "200, unprepared"] = unprepared
display.table(table[list(labels.values())].rename_axis(index="fault", columns=[None, "rows"]), 2)

# %% [markdown]
# In the figure, each grey line joins the result without the preparation to the result with it, so a
# long line means that the preparation matters. The longest F1 line is that of the gaps: without the
# preparation, a row is dropped if any of its values is missing, and few rows are left. The
# preparation changes almost nothing for the last three faults, because steps 5 and 6 handle those.
# The table adds a shorter and a longer series.
#
# At the stored settings, F1 is above 0.9 under every fault from 200 rows on. At 60 rows it is much
# lower, even on clean series, and it is lowest with a season or three hidden factors. The likely
# reasons are that 60 rows without dates show the season only five times, and that estimating three
# factors uses up many of the degrees of freedom.
#
# The false discovery rate does not always stay at 5%. It reaches 14% with same-time links at 60
# rows, and 8% or 9% with hidden factors or same-time links at 1,000 rows.
#
# ## What does each part contribute?
#
# In an **ablation study** one switches off a part of a method, to see what is lost. We test each
# part on the kind of series for which it was designed, with 30 variables. The table gives the mean
# numbers of true and false links in a run, with the part and without it. Series marked *unlinked*
# have no true links to find, and the others have 30, or 28 with two hubs and 15 where a source acts
# through its change. [messy.py](causal_study/benchmarks/messy.py) defines them all.

# %%
parts = ablation.ablation(max(4 * n_processes // 5, 1), seed)
print(runner.verify(parts, number=0))
counts = runner.results(parts).groupby(["part", "version"])[["true_links", "false_links"]].mean()
counts = counts.unstack("version").loc[list(ablation.PARTS)]
counts = counts.rename(columns={"true_links": "true links", "false_links": "false links"})
counts.index = pd.MultiIndex.from_tuples(
    [
        (part.step, part.caption, part.series or part.case, part.rows)
        for part in ablation.PARTS.values()
    ],
    names=["step", "part", "series", "rows"],
)
counts = counts.sort_index(level="step", sort_remaining=False).rename_axis(columns=[None, None])
display.table(counts.reset_index(), 2, index=False)

# %% [markdown]
# A part is useful if switching it off loses true links or adds false ones. At the stored settings,
# most parts do one of these clearly. Three rows deserve a remark.
#
# - Conditioning on all of the target's own lags gains almost nothing here. We keep it for
#   stability: if own lags are selected by a test, a slight change in the data can change the
#   selection, and the links with it.
# - The correction for autocorrelation is tested on series that are a slowly changing signal plus
#   white noise. It still leaves 0.45 false links per run, where about 0.05 would be right.
# - The correction for suppressors removes only half of the false links in its example, so the false
#   discovery rate there is still about 25%.
#
# ## Where does another method do better?
#
# A method that was tuned on one process may lose on another, so we try eight others. Each has 50
# variables and 3 lags. Unless the table says otherwise, there are two links for each variable, the
# links are weak, and they may form feedback loops.
#
# | process | what is special |
# |---|---|
# | feedback | Nothing more. |
# | all autocorrelated | Each series depends strongly on its own last value, and there is one link for each variable. |
# | denser; very dense | There are five, or ten, links for each variable. |
# | denser, no cycles | It is the reference process, with three links for each variable. |
# | equicorrelated noise | The shocks of all series have the correlation 0.5. |
# | neighbouring noise | The shocks of series with nearby numbers are strongly correlated. |
# | spread over lags | Each link acts at all three lags, with equal and smaller coefficients. |
#
# To compare the methods apart from their thresholds, we score how they *rank* the pairs. Go down
# the list from the smallest p-value, and at each true link note what share of the pairs so far are
# true links. The mean of these shares is the **average precision**. It is 1 if all true links come
# first. The *lead* in the table is the default's average precision minus that of the best of the
# paper's three methods.

# %%
shapes = comparison.shapes(max(2 * n_processes // 5, 1), seed)
print(runner.verify(shapes, number=0, q=30, ignore=["seconds"]))
scores = comparison.summary(runner.results(shapes))
precision = scores["average_precision"].unstack("method")
rivals = precision[list(comparison.PAPER_METHODS)]
lead = precision["auto"] - rivals.max(axis=1)
for (name, q), gap in lead[lead < 0].items():
    print(f"{style.label(rivals.loc[name, q].idxmax())} is ahead by {-gap:.3f}: {name}, {q} rows.")
of_default = {
    "average precision": precision["auto"],
    "lead": lead,
    "false discovery rate": scores["fdp"].xs("auto", level="method"),
}
table = pd.DataFrame(of_default).unstack("q").loc[list(SHAPES)]
display.table(table.rename_axis(index="process", columns=[None, "rows"]), 3)

# %% [markdown]
# At the stored settings, the default ranks best on every process at 500 rows, and on all but one at
# 100 rows. At 30 rows it is slightly behind on five of the eight. Its largest loss is at 100 rows,
# where each link is spread over all lags. The method that beats it is always Glasso. The likely
# reason is that with very few rows, or with a link spread thinly, no single term stands out, and a
# stepwise search needs one to begin with.
#
# The last three columns show that the false discovery rate can exceed the 5% asked for. On the
# reference process with three links for each variable it is 14% at 30 rows, and still 9% at 500
# rows.
#
# ## What we learned
#
# - Testing one lag at a time, with a conditioning set chosen for each target, finds many more links
#   in a short series than the paper's methods do. With 50 rows or more of the reference process, it
#   comes close to a test that knows the true sources.
# - Most faults of real tables concern one series at a time, and can be removed before the search.
#   Hidden factors and same-time links need a place in the model.
# - The false discovery rate is measured, not proved. In most of our simulations it is near or below
#   the 5% asked for. With dense networks, hidden factors or same-time links it can be two or three
#   times as high, and higher still with many suppressor variables or with a slow signal hidden in
#   noise.
#
# ## Exercises
#
# 1. A link has the deviance $D = 12$, and 5 lags were tried. What is its p-value if links are
#    equally common at all lags? What is it if 80% of the other links act at this link's lag, and
#    what if only 2% do?
# 2. Let $x$ drive $m$ and $m$ drive $y$, both at lag 1 with the coefficient 1. Let $x$ also drive
#    $y$ directly, at lag 2 with the coefficient $-1$. Will the default method report the direct
#    link $x \to y$?
#
# ## Solutions
#
# **1.** Apply the formula of step 7 with $h = 0.2$, $0.8$ and $0.02$. A small p-value is multiplied
# by about $1/h$, so the link is hardly penalised at a common lag, and penalised fifty-fold at a
# rare one.

# %%
single = stats.chi2.sf(12, 1)
print(f"A single try: p = {single:.5f}")
for share in (0.2, 0.8, 0.02):
    weighted = 1 - (1 - single) ** (1 / share)
    assert np.isclose(weighted, np.exp(sidak(np.log(single), 1 / share)))  # the package's own
    print(f"h = {share}: p = {weighted:.5f}")

# %% [markdown]
# **2.** Usually not. The direct effect exactly cancels the effect through $m$, so $y$ is
# uncorrelated with the past of $x$. In fact these equations produce the very same series as the
# suppressor example of step 4, so no method could tell the two systems apart. The default method
# chooses the explanation in which $x$ has no effect on $y$. If you expect paths that cancel, as in
# a system that regulates itself, use Granger's test as well.

# %%
driver, own_part, noise = draws[0]
m = np.roll(driver, 1) + own_part
cancelling = pd.DataFrame({"x": driver, "m": m, "y": np.roll(m, 1) - np.roll(driver, 2) + noise})
assert np.allclose(cancelling, suppressed(driver, own_part, noise))
print("The two systems produce the same series.")

# %% [markdown]
# Next: [how the default method compares with other tools](12_peers.ipynb).

# %% [markdown]
# ## References
#
# - Allen, D. M. (1974). The relationship between variable selection and data augmentation and a method for prediction. *Technometrics* 16(1), 125–127.
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Barfuss, W., Massara, G. P., Di Matteo, T. and Aste, T. (2016). Parsimonious modeling with information filtering networks. *Physical Review E* 94(6), 062306. [doi:10.1103/PhysRevE.94.062306](https://doi.org/10.1103/PhysRevE.94.062306).
# - Barnett, L., Barrett, A. B. and Seth, A. K. (2009). Granger causality and transfer entropy are equivalent for Gaussian variables. *Physical Review Letters* 103(23), 238701. [doi:10.1103/PhysRevLett.103.238701](https://doi.org/10.1103/PhysRevLett.103.238701).
# - Bartlett, M. S. (1935). Some aspects of the time-correlation problem in regard to tests of significance. *Journal of the Royal Statistical Society* 98(3), 536–543. [doi:10.2307/2342284](https://doi.org/10.2307/2342284).
# - Bartlett, M. S. (1937). Properties of sufficiency and statistical tests. *Proceedings of the Royal Society of London, Series A* 160(901), 268–282.
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Chernoff, H. (1952). A measure of asymptotic efficiency for tests of a hypothesis based on the sum of observations. *The Annals of Mathematical Statistics* 23(4), 493–507. [doi:10.1214/aoms/1177729330](https://doi.org/10.1214/aoms/1177729330).
# - Conger, A. J. (1974). A revised definition for suppressor variables: a guide to their identification and interpretation. *Educational and Psychological Measurement* 34(1), 35–46.
# - Devlin, B. and Roeder, K. (1999). Genomic control for association studies. *Biometrics* 55(4), 997–1004.
# - Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance estimation with the graphical lasso. *Biostatistics* 9(3), 432–441. [doi:10.1093/biostatistics/kxm045](https://doi.org/10.1093/biostatistics/kxm045).
# - Genovese, C. R., Roeder, K. and Wasserman, L. (2006). False discovery control with p-value weighting. *Biometrika* 93(3), 509–524. [doi:10.1093/biomet/93.3.509](https://doi.org/10.1093/biomet/93.3.509).
# - Granger, C. W. J. (1969). Investigating causal relations by econometric models and cross-spectral methods. *Econometrica* 37(3), 424–438. [doi:10.2307/1912791](https://doi.org/10.2307/1912791).
# - Hoerl, A. E. and Kennard, R. W. (1970). Ridge regression: biased estimation for nonorthogonal problems. *Technometrics* 12(1), 55–67.
# - Hoeting, J. A., Madigan, D., Raftery, A. E. and Volinsky, C. T. (1999). Bayesian model averaging: a tutorial. *Statistical Science* 14(4), 382–417. [doi:10.1214/ss/1009212519](https://doi.org/10.1214/ss/1009212519).
# - James, W. and Stein, C. (1961). Estimation with quadratic loss. In *Proceedings of the Fourth Berkeley Symposium on Mathematical Statistics and Probability*, 361–379.
# - Lawley, D. N. (1940). The estimation of factor loadings by the method of maximum likelihood. *Proceedings of the Royal Society of Edinburgh* 60(1), 64–82.
# - Marchenko, V. A. and Pastur, L. A. (1967). Distribution of eigenvalues for some sets of random matrices. *Mathematics of the USSR-Sbornik* 1(4), 457–483.
# - Schreiber, T. (2000). Measuring information transfer. *Physical Review Letters* 85(2), 461–464. [doi:10.1103/PhysRevLett.85.461](https://doi.org/10.1103/PhysRevLett.85.461).
# - Schwarz, G. (1978). Estimating the dimension of a model. *The Annals of Statistics* 6(2), 461–464.
# - Šidák, Z. (1967). Rectangular confidence regions for the means of multivariate normal distributions. *Journal of the American Statistical Association* 62(318), 626–633. [doi:10.1080/01621459.1967.10482935](https://doi.org/10.1080/01621459.1967.10482935).
# - White, H. (1980). A heteroskedasticity-consistent covariance matrix estimator and a direct test for heteroskedasticity. *Econometrica* 48(4), 817–838. [doi:10.2307/1912934](https://doi.org/10.2307/1912934).
