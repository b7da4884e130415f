# %% [markdown]
# # 11. Can we find more links, with error rates that hold?
#
# The paper's methods estimate one precision matrix for everything, and only then ask which links
# are real. That wastes a short series twice. The graph spends its edges on whatever is most
# correlated, links or not. And each test spends one degree of freedom on every lag, though a link
# usually acts at one or two. Nor are the p-values error rates, as
# [notebook 4](04_process_and_tests.ipynb) showed.
#
# This notebook derives `method="auto"`, the default. It measures the same thing, a Gaussian
# conditional transfer entropy. It differs in **what each link is conditioned on**, and in **how the
# link is tested**. We build it in five steps, then measure it against four targets.

# %% tags=["parameters"]
qs = [10, 20, 30, 50, 100, 200, 1000]  # rows of the lagged matrix, for the power curves
p = 100  # variables of the reference process
lags = 5
n_processes = 50  # reference processes; the noise study has four times as many runs
seed = 2026

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from causal_core.lagged import correlation, lagged_matrix
from causal_core.methods import measure_links
from causal_core.methods.selection import background, scoring
from causal_core.methods.selection.search import search
from causal_core.validation import validate
from causal_study import display, style
from causal_study.benchmarks import comparison
from causal_study.benchmarks.scenarios import NOISES, SHAPES, scenario
from causal_study.running import runner
from causal_study.running.parameters import as_list

style.use()
qs = as_list(qs)
rng = np.random.default_rng(0)  # for the small illustrations

# %% [markdown]
# ## Step 1: test one term at a time
#
# There are $p$ variables, $\tau$ lags and $q$ rows. Call one variable at one lag a **term**. Let $y$ be a target's present, $x$ a term, and $W$ a set of
# $k$ other columns. If $r$ is the partial correlation of $x$ and $y$ given $W$, the transfer entropy
# through that term is
#
# $$ T(x \to y \mid W) = -\tfrac12 \log(1 - r^2) . $$
#
# Nothing is shrunk here, so the null law is known exactly: Student's $t$ with $\nu = q - k - 2$
# degrees of freedom. In the paper's statistic $2qT$, it is enough to count rows properly. The
# **deviance**
#
# $$ d = 2\,(\nu - \tfrac12)\,T $$
#
# follows $\chi^2_1$ far into the tail, which is where thousands of tests are decided. We compare the
# p-values of both statistics with the exact one, at only 20 rows.

# %%
rows, dof = 20, 20 - 2 - 2
r = np.array([0.5, 0.7, 0.85, 0.95])
te = -np.log(1 - r**2) / 2
tails = pd.DataFrame(
    {
        "exact": 2 * stats.t.sf(r * np.sqrt(dof / (1 - r**2)), dof),
        "deviance": stats.chi2.sf(2 * (dof - 0.5) * te, 1),
        "2qT": stats.chi2.sf(2 * rows * te, 1),
    },
    index=pd.Index(r, name="r"),
)
assert np.allclose(tails["deviance"] / tails["exact"], 1, atol=0.15)
display.table(np.log10(tails).add_prefix("log10 p, "), 2)

# %% [markdown]
# The deviance tracks the exact test, while $2qT$ overstates the evidence more and more.
#
# ## Step 2: average over the sets that could explain the target
#
# Which $W$? The target's own past goes in first: each own lag that passes a mild test is always a
# condition. For the rest we would like the target's other parents, which we do not know. Picking the
# one best-fitting set is dangerous, since a set picked to go well with $x$ flatters $x$.
#
# So we ask a question that does not involve $x$ at all. *Without this source*, how plausible is each
# set $W$? A set of $m$ terms that leaves the residual variance $s^2_W$ gets the weight
#
# $$ w(W) \propto \pi^{m}\,\big(s^2_W\big)^{-\nu/2} , \qquad \pi = \frac{1}{e\,(p-1)\,\tau} , $$
#
# a likelihood times a prior that expects about one parent among the $(p-1)\tau$ terms. A second lag
# of a source that is already in costs less. Adding $x$ to $W$ multiplies the likelihood by
# $e^{d(x \mid W)/2}$. The odds of "some set with $x$" against "some set without" are therefore $\pi$
# times an average, and that average defines the source's deviance $D$:
#
# $$ e^{D/2} = \frac{\sum_{W} w(W)\; e^{d(x \mid W)/2}}{\sum_{W} w(W)} , $$
#
# where both sums run over sets without the source, and $x$ is its best lag. A few sets carry nearly
# all the weight. We find them by adding and dropping terms: one climb for the best set, and one more
# without each source in it.
#
# The average matters when sources are near copies. Below, `b` is a noisy copy of `a`, and only `a`
# drives `y`.

# %%
a, unrelated = rng.standard_normal((2, 41))
b = a + 0.35 * rng.standard_normal(41)
y = np.roll(a, 1) + 0.8 * rng.standard_normal(41)
names = ["a", "b", "unrelated", "y"]
Z = lagged_matrix(np.column_stack([a, b, unrelated, y]), 1)
S = correlation(Z)
found = search(S, len(Z), 1, 3, np.empty(0, int), np.array([True, True, True, False]))
own = [column for column in found.sets[0] if column >= 0]


def deviance(term, given):
    J = np.linalg.inv(S[np.ix_(*[[3, term, *own, *given]] * 2)])
    return -(len(Z) - len(own) - len(given) - 2.5) * np.log(1 - J[0, 1] ** 2 / J[0, 0] / J[1, 1])


copies = pd.DataFrame(
    {
        "alone": [deviance(4, []), deviance(5, [])],
        "given the other": [deviance(4, [5]), deviance(5, [4])],
        "averaged, D": found.deviance[:2],
    },
    index=names[:2],
)
assert (copies["given the other"] < copies["averaged, D"]).all()
assert (copies["averaged, D"] < copies["alone"]).all()
display.table(copies, 1)

# %% [markdown]
# Alone, both look certain. Given each other, neither does. The average lies between: it keeps the
# evidence that *one* of them matters, and shares it out by how much better each fits. With many
# variables $\pi$ is small and the gap to "given the other" is wide, which is where power is gained.
#
# The pair's p-value is that of the best of $\tau$ lags, $1 - (1 - P(\chi^2_1 > D))^\tau$. The `te`,
# `lag` and `effect` that we report belong to the set that contributes most to the average.
#
# ## Step 3: discount what the residuals contradict
#
# The $t$ law assumes independent Gaussian rows. Let $u$ and $v$ be what $W$ leaves of $y$ and $x$,
# standardised. The test is about $z = \sum_t u_t v_t / \sqrt q$. If the two series are unrelated, we
# can work out the spread of $z$ from each series' own behaviour, with no simulation:
#
# | what is wrong | what it does to $z$ | discount |
# |---|---|---|
# | memory | variance $1 + 2\sum_k \rho_u(k)\rho_v(k)$ (Bartlett's formula) | divide $D$ by it |
# | calm and wild spells | variance $\mathbb E[u_t^2 v_{t+k}^2]$, read at small $k \ne 0$ | divide $D$ by it |
# | outliers | one row can carry the whole sum | clip $u$ and $v$ at $q^{1/4}$ |
# | skewness, kurtosis | heavier tails, from the products of their cumulants | use Chernoff's bound |
# | $x$ only undoes another condition | a slope beside $W$, but none alone | subtract the misfit |
#
# The last row is about meaning rather than chance. If $x \to m$, and $y$ responds only to the part of
# $m$ that is not due to $x$, then $x$ helps to predict $y$ given $m$, though it does nothing to $y$.
# No discount can raise the evidence. Here is their effect on unlinked series.


# %%
def undiscounted(Z, size):
    S, others = correlation(Z), ~np.eye(size, dtype=bool)
    return np.transpose(
        [search(S, len(Z), 3, j, np.empty(0, int), others[j]).deviance for j in range(size)]
    )


alarms, everyone = {}, ~np.eye(50, dtype=bool)
for name in ["white", "AR(0.9)", "Student-t(3)", "sparse counts"]:
    matrices = [lagged_matrix(scenario(name, 50, 3, 33, (1, run))[0], 3) for run in range(40)]
    versions = {
        "steps 1 and 2": [scoring.log_p_values(undiscounted(Z, 50), 3, everyone) for Z in matrices],
        "whole method": [measure_links(Z, 3).log_p for Z in matrices],
    }
    alarms[name] = {
        version: np.mean([validate(log_p, 0.05, "fdr").any() for log_p in runs])
        for version, runs in versions.items()
    }
print("Share of 40 runs with any link, from 30 rows of 50 unlinked series:")
display.table(pd.DataFrame(alarms).T, 2)

# %% [markdown]
# Steps 1 and 2 are enough for white noise only. The discounts bring the other rows down to it. So few
# runs give only rough shares; target 2 below measures them closely.
#
# ## Step 4: condition on what is not a link
#
# **Rhythms.** A few lags cannot follow a steady cycle through noise, so any other series with that
# period would seem to drive the target. If a sinusoid predicts a series beyond its own lags, it joins
# that series' own past.
#
# **Shared shocks.** After one search, each target has a residual: its shock. If shocks are correlated,
# as in a market or a brain, we forecast each from the others in the same row by ridge regression, and
# search again with that forecast as one more condition. Each row is left out of its own forecast. The
# paper conditions on the others' present *values*, which also carry their own links; shocks do not.
# Rows in which all shocks are large get less weight.
#
# **A factor on top.** One strong factor may be a shock that travels along the links. Or it may be laid
# over the series, with the links between what remains. We search both ways, the second with each term
# stripped of what the other variables predict of it, and keep the reading that fits better.

# %%
series, truth = scenario("equicorrelated noise", 30, 2, 122, (1, 0))
Z = lagged_matrix(series, 2)
shocks = scoring.select(Z, 2, "past", ~np.eye(30, dtype=bool)).shocks
share = background.shared(shocks).largest_share
print(f"One factor holds {share:.0%} of the shocks' variance.")
for conditioning in ("past", "all"):
    links = validate(measure_links(Z, 2, conditioning=conditioning).log_p, 0.05, "fdr")
    true = (links & truth.any(axis=0)).sum()
    print(f'conditioning="{conditioning}": {true} true links and {links.sum() - true} false.')

# %% [markdown]
# Removing the shared part makes each target quieter, so that weaker links show.
#
# ## Step 5: let a source's record count
#
# In many systems a few variables do most of the driving: transcription factors, say. A source with
# evidence on *other* targets deserves more benefit of the doubt on this one. We divide each p-value
# by a weight that grows with the source's mean evidence elsewhere. The weights average to one, so the
# false discovery rate is kept (Genovese, Roeder and Wasserman, 2006), and they shrink to one where
# sources differ no more than by chance. The error rate then holds over the network, not for each
# source: a hub's links pass more easily, and the others' less so.

# %%
series = rng.standard_normal((61, 30))
series[1:, 1:13] += 0.5 * series[:-1, :1]  # variable 0 drives twelve others
everyone = ~np.eye(30, dtype=bool)
D = scoring.select(lagged_matrix(series, 1), 1, "all", everyone).deviance
weights = scoring.source_weights(stats.chi2.logsf(D, 1), everyone)
assert np.isclose(weights[everyone].mean(), 1)
print(f"Weight of the hub: {weights[0].mean():.1f}. Of the others: {weights[1:].mean():.1f}.")

# %% [markdown]
# That is the whole method. It draws no random numbers, and it sees only correlations, so units and
# column order cannot matter. Its few constants were chosen on simulations with other seeds than those
# below, and with the outside benchmarks of [notebook 12](12_peers.ipynb) in view.
#
# ## Target 1: power
#
# Each method sees the same series of the reference process. The default and the oracle use a false
# discovery rate of 5%. The paper's methods use the paper's rule, $p_v = 0.01$ with no correction,
# which suits their cautious p-values better, and its $\gamma = 0.1$. ([Notebook 8](08_claims.ipynb)
# shows how much they gain if both are tuned with the truth in hand.) The **oracle** is a $t$-test that is told each target's
# true parents.

# %%
power = comparison.power(qs, n_processes, p, lags, seed)
power_rows = runner.results(power)
print(runner.verify(power, number=0, q=[20, 50], ignore=["seconds"]))
at_five = comparison.summary(power_rows).loc["reference"]
paper_rule = comparison.summary(power_rows, 0.01, "none").loc["reference"]
curves = pd.concat([at_five.query("method in ['auto', 'oracle']"), paper_rule])
order = ["oracle", *comparison.METHODS]

fig, axes = plt.subplots(1, 2, figsize=(9, 3.6))
for ax, measure, label in zip(axes, ["f1", "fdp"], ["F1", "false discovery rate"], strict=True):
    for method in order:
        curve = curves.xs(method, level="method")
        ax.errorbar(curve.index, curve[measure], curve[f"{measure}_se"], **style.line(method))
    ax.set(xscale="log", xlabel="rows, q", ylabel=label, ylim=(-0.02, 1))
axes[1].axhline(0.05, color="grey", linestyle=":", label="5%")
axes[1].legend()
display.figure(fig, "default_power")

# %%
display.table(curves["f1"].unstack("method")[order].rename(columns=style.label), 3)

# %% [markdown]
# On the left, look at the gap between the default and the oracle, and at how many more rows the
# paper's methods need to reach the same height. On the right, their false discovery rates grow with
# the length of the series, while the default's stays level. Bars are standard errors.

# %%
goals = pd.Series({20: 0.55, 30: 0.68, 50: 0.79, 200: 0.88}, name="F1 wanted")
ours = at_five.xs("auto", level="method")
first = ours[["f1", "fdp"]].join(goals, how="inner").rename(columns={"f1": "F1", "fdp": "FDR"})
display.table(first.assign(met=(first["F1"] >= first["F1 wanted"]) & (first["FDR"] <= 0.08)))

# %% [markdown]
# The target also asks for a false discovery rate of at most 0.08. Does the rate follow the level when
# we ask for another? Here every method uses the rule of Benjamini and Hochberg.

# %%
by_level = power_rows.query("correction == 'fdr'").groupby(["method", "q", "alpha"])["fdp"].mean()
shown = [q for q in (20, 50, 200) if q in qs] or qs[:1]
fig, axes = plt.subplots(1, len(shown), figsize=(9, 3.2), sharey=True, squeeze=False)
for ax, q in zip(axes[0], shown, strict=True):
    ax.plot([0, 0.2], [0, 0.2], color="grey", linestyle=":")
    for method in order:
        ax.plot(by_level[method, q], **style.line(method))
    ax.set(title=f"q = {q}", xlabel="rate asked for")
axes[0, 0].set_ylabel("rate obtained")
axes[0, -1].legend()
display.figure(fig, "default_error_rates")

# %%
display.table(by_level["auto"].unstack("alpha"), 3)

# %% [markdown]
# An honest method lies on the dotted diagonal or below it. The default follows it. At the shortest
# lengths it lies somewhat above, where a near copy of a true source is sometimes taken for it. The
# paper's methods hardly respond to the level at all: their p-values are thresholds, not rates.
#
# ## Target 2: no links in noise
#
# Now there is nothing to find: 50 unlinked series and 3 lags. At a level of 5%, about 5% of the runs
# should report any link, and the target allows 10%. It names the first six kinds. The others are
# harder cases of our own.

# %%
noise = comparison.noise(4 * n_processes, seed)
print(runner.verify(noise, number=0, ignore=["seconds"]))
quiet = comparison.summary(runner.results(noise)).xs("auto", level="method")
second = quiet[["any_link", "warned"]].unstack("q").loc[list(NOISES)]
print(f"Worst of the six named kinds: {second['any_link'][:6].max(axis=None):.1%} of the runs.")
for name, row in second[second["any_link"].max(axis=1) > 0.1].iterrows():
    q = row["any_link"].idxmax()
    print(f"Above 10%: {name} at q = {q}, where {row['warned', q]:.0%} of the runs gave a warning.")
display.table(second.rename(columns={"any_link": "runs with a link", "warned": "runs warned"}), 3)

# %% [markdown]
# Series that share one rhythm, or wander like random walks, cannot be told from linked ones in a
# short record. `discover` looks for trends, unit roots and seasons, and warns of those that it sees.
#
# ## Target 3: outside benchmarks
#
# These are in [notebook 12](12_peers.ipynb), beside the peers.
#
# ## Target 4: no regret
#
# A method tuned on one process may lose on another. These have 50 variables, 3 lags and mostly weak
# links. We compare average precision, which scores the whole ranking of the pairs, with the *best* of
# the paper's three methods in each cell. The target is to be no more than 0.02 behind. It names
# feedback, autocorrelation, denser networks and correlated noise; the last two rows push further.

# %%
shapes = comparison.shapes(max(2 * n_processes // 5, 1), seed)
print(runner.verify(shapes, number=0, q=30, ignore=["seconds"]))
scores = comparison.summary(runner.results(shapes))
precision = scores["average_precision"].unstack("method")
lead = precision["auto"] - precision[["logo", "glasso", "ridge"]].max(axis=1)
for (name, q), gap in lead[lead < -0.02].items():
    print(f"Behind by {-gap:.3f}: {name}, q = {q}.")
fourth = {
    "average precision": precision["auto"],
    "lead": lead,
    "false discovery rate": scores["fdp"].xs("auto", level="method"),
}
display.table(pd.DataFrame(fourth).unstack("q").loc[list(SHAPES)], 3)

# %% [markdown]
# Where links are weak and rows very few, or one cause is spread thinly over all lags, no single term
# stands out and selection has little to hold on to. Glasso can then rank the pairs better.
# Note also the last columns. At the shortest length, in dense networks or among correlated sources,
# the false discovery rate can be two or three times the 5% asked for.
#
# ## What we learned
#
# - One degree of freedom for a link, and conditions chosen for each target, come close to a test that
#   knows the true parents.
# - Averaging over the sets that explain a target *without* the source keeps selection from flattering
#   it.
# - The error rate holds in noise because the evidence is discounted by each series' own memory and
#   shape. It is approximate, not a theorem.
#
# Next: [how it compares with other tools](12_peers.ipynb).
