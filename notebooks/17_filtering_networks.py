# %% [markdown]
# # 17. Does it help to test each edge while the graph grows?
#
# LoGo (Barfuss et al., 2016) finds a network in two steps. It first grows a sparse graph on the
# columns of the lagged matrix, and it then tests the links that this graph allows.
# Aste and Di Matteo (2017) use one graph, the triangulated maximally filtered graph (TMFG) of
# Massara et al. (2017). It has a fixed number of edges, however weak the evidence for them is. The
# conclusion of their paper suggests two things to try. One is to use other graphs. The other is to
# validate the edges during the construction, which means that an edge must pass a statistical test
# before it enters the graph at all.
#
# This notebook tries both. It builds a graph that tests its edges, checks that it is built
# correctly, and compares four graphs on the paper's simulations and on simulated stock returns.
# Throughout, an **edge** joins two columns in LoGo's graph, and a **link** runs from one variable
# to another in the causal network that we want. The other terms are on the
# [notation page](../docs/notation.md).
#
# With the default parameters, the comparisons are read from stored results, and a part of each is
# recomputed here as a check. (In the lines that report these checks, a "unit" is one simulated
# series.) **The text describes the results for the default parameters.** With any other parameters
# the comparisons are computed afresh, so lower `n_processes` when you change one.

# %% tags=["parameters"]
p = 100  # variables
lags = 5
qs = [10, 20, 30, 50, 200, 300, 1000, 20000]  # rows of the lagged matrix
gamma = 0.1  # regularisation
alpha = 0.01  # level of the test of a link
n_processes = 100
seed = 0
benchmark_folder = ""  # holds finance/; if empty, stored scores are shown

# %%
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import block_diag

import causal_core as cc
from causal_core.filtering import FOREST_LEVEL, GRAPHS, LARGEST_CLIQUE, mfcf
from causal_core.lagged import correlation, lagged_matrix
from causal_core.process import random_process
from causal_study import display, plain_forest, style
from causal_study.benchmarks import comparison, graphs
from causal_study.plain_forest import edges
from causal_study.running import paths, runner, store
from causal_study.running.parameters import as_list, as_meant

style.use()
qs, gamma, alpha = sorted(as_list(qs)), as_meant(gamma), as_meant(alpha)

LOOKS = {
    "tmfg": style.line("logo") | {"label": "TMFG"},
    "mst": style.line("mst") | {"label": "Tree"},
    "tmfg-likelihood": style.line("tmfg-likelihood") | {"label": "TMFG by likelihood"},
    "mfcf": style.line("mfcf") | {"label": "Forest"},
    "untested": style.line("mfcf") | {"label": "Forest, untested", "ls": ":", "mfc": "none"},
}
LABELS = {name: look["label"] for name, look in LOOKS.items()}
FOUR = [name for name in LOOKS if name in GRAPHS]

# %% [markdown]
# ## Four ways to grow a graph
#
# Recall three terms from [notebook 3](03_estimators.ipynb). A **clique** is a set of vertices that
# are all joined to each other. A graph grows by joining one new vertex $v$ to some of the members
# of one clique, and those members are called the **separator** $B$. A graph that is grown in this
# way is **chordal**, and LoGo can assemble its precision matrix $J$ from small blocks of the
# correlation matrix $S$.
#
# At each step, the growth takes the vertex and the separator with the largest **gain**, which
# measures how much the step improves the fit. There are two ways to compute it. The *simple gain*,
# which the paper uses, is the sum of the squared correlations between $v$ and the members of $B$.
# The *exact gain* is the increase in the log-likelihood per row of data, which is the mutual
# information
#
# $$ I(v; B) = -\tfrac12 \log\left(1 - R^2\right), \qquad R^2 = S_{vB}\, S_{BB}^{-1}\, S_{Bv} . $$
#
# Here $R^2$ is the share of the variance of $v$ that a regression on $B$ explains. If the members
# of $B$ all carry the same information about $v$, the simple gain counts that information several
# times, and the exact gain counts it once.
#
# The library offers four graphs. The second is the maximum spanning tree (Chow and Liu, 1968),
# which we call the **tree**. The last is the maximally filtered clique forest (MFCF), which we call
# the **forest**.
#
# | `graph=` | name | separator | gain | edges among $N$ columns |
# |---|---|---|---|---|
# | `"tmfg"` | TMFG | a triangle that has not been used | simple | $3N-6$ |
# | `"mst"` | tree | one vertex | both give the same tree | $N-1$ |
# | `"tmfg-likelihood"` | TMFG by likelihood | a triangle that has not been used | exact | $3N-6$ |
# | `"mfcf"` | forest | any part of a clique that passes a test | exact | as many as pass |
#
# ## The clique forest
#
# The MFCF is due to Massara and Aste (2019). It is called a forest because it may consist of
# several unconnected pieces, in each of which the cliques are attached to one another like the
# branches of a tree. Their scheme can be used with any gain and any test. We choose the separator
# by *forward selection*, which adds one regressor at a time:
#
# 1. Take a clique and a vertex $v$ that is not yet in the graph, and start with an empty separator
#    $B$.
# 2. Find the member $u$ of the clique that has the largest *partial correlation* $r$ with $v$, in
#    absolute value. This is the correlation between $u$ and $v$ that remains after both have been
#    regressed on $B$.
# 3. Test whether $r$ differs from zero. Suppose that there are $q$ rows, and that $B$ has $|B|$
#    members so far. If $u$ tells nothing more about $v$ than $B$ does, then
#
#    $$ t = r\,\sqrt{\frac{q - 2 - |B|}{1 - r^2}} $$
#
#    follows Student's $t$ distribution with $q - 2 - |B|$ degrees of freedom (Anderson, 2003).
# 4. If $r$ is significant, add $u$ to $B$ and return to step 2. Stop when it is not, or when $B$
#    and $v$ together have reached the largest size that we allow for a clique.
#
# We do this for every clique and every vertex that is not yet in the graph, and carry out the
# step with the largest gain. If every separator has stayed empty, the remaining vertex with the
# strongest correlation to any other starts a new piece.
#
# The **level** of a test is the probability that it accepts an edge that is not there. A vertex has
# $N-1$ possible neighbours, and the best of so many looks good by chance alone. We therefore divide
# the level by $N-1$, which is the correction of Bonferroni (1936). The library uses the level 0.01
# before this division, and allows cliques of up to six vertices. A later section shows how we chose
# these two constants.
#
# Here is the growth on the nine brain regions of notebook 3, from the sample data of the Nitime
# library (Rokem et al., 2009). The steps come from a plain NumPy version of the algorithm, and the
# compiled version in the library must arrive at the same edges.

# %%
regions = ["LThal", "LFpol", "LAng", "LHip", "LPrec", "RPut", "RThal", "RMTG", "RHip"]
scan = pd.read_csv(paths.sample("fmri_regions"))[regions].to_numpy()
R = correlation(scan)
steps = list(plain_forest.steps(R, len(scan), FOREST_LEVEL, LARGEST_CLIQUE))
for vertex, separator, gain in steps:
    joined = ", ".join(regions[member] for member in separator)
    print(
        f"{regions[vertex]:6}", f"joins {joined}: gain {gain:.3f}" if joined else "starts a piece"
    )

kept = edges(mfcf(R, len(scan))[0])
assert kept == edges([[*separator, vertex] for vertex, separator, _ in steps])
print(f"The forest keeps {len(kept)} edges, where a TMFG has {3 * len(R) - 6}.")

# %% [markdown]
# Each region is joined only to those neighbours for which the data give enough evidence. Here one
# region is joined to two earlier ones and the others to one, whereas a TMFG would join each to
# three.
#
# ## Is the graph built correctly?
#
# We make three checks that do not rely on the code that grows the graphs.
#
# **The first check** uses three properties that LoGo must have on any of these graphs. The graph
# must be chordal, which we ask the library NetworkX (Hagberg et al., 2008) to confirm. The matrix
# $J$ must be *positive definite*, which means that all its eigenvalues are positive, or it would
# not describe a Gaussian distribution. And without shrinkage, the inverse of $J$ must equal the
# sample correlation on every edge. We check these properties on a short series from the paper's
# process.

# %%
rows = qs[len(qs) // 3]
series = random_process(p=p, lags=lags, seed=seed).simulate(rows + lags, seed)
S = correlation(lagged_matrix(series, lags))
checks = {}
for name in FOUR:
    J = cc.logo(S, 0, graph=name, n_obs=rows)
    network = nx.from_numpy_array(np.triu(J, 1) != 0)
    checks[LABELS[name]] = {
        "edges": network.number_of_edges(),
        "pieces": nx.number_connected_components(network),
        "chordal": nx.is_chordal(network),
        "positive definite": np.linalg.eigvalsh(J)[0] > 0,
        "matches S on edges": np.allclose(np.linalg.inv(J)[J != 0], S[J != 0], atol=1e-5),
    }
checks = pd.DataFrame(checks).T
assert checks[["chordal", "positive definite", "matches S on edges"]].all(axis=None)
print(f"{len(S)} columns and {rows} rows:")
display.table(checks)

# %% [markdown]
# All four graphs have the three properties. The forest has far fewer edges than the others, and
# falls into many pieces, because so short a series gives evidence for few edges.
#
# The forest's test needs the number of rows, `n_obs`. The function `cc.discover` and the estimator
# `cc.LoGo` supply it automatically. If you call `cc.logo` without it, the matrix is treated as free
# of sampling error, and every correlation that is not zero passes the test.
#
# **The second check** is to build data from a graph that we know, and to see whether the graph is
# recovered. We draw 1,000 rows from a Gaussian whose graph has two pieces made of cliques, and four
# further columns that are unrelated to any other.

# %%
rng = np.random.default_rng(seed)
first, large_piece = plain_forest.planted([4, 2, 5, 3, 2], 2, rng)
second, small_piece = plain_forest.planted([3, 2, 3], 1, rng)
Sigma = block_diag(first, second, np.eye(4))
truth = edges([*large_piece, *(clique + len(first) for clique in small_piece)])
draws = rng.multivariate_normal(np.zeros(len(Sigma)), Sigma, 1000, method="cholesky")
recovered = {}
for name in FOUR:
    kept = edges(GRAPHS[name](correlation(draws), len(draws))[0])
    recovered[LABELS[name]] = {"false": kept - truth, "missed": truth - kept, "true": kept & truth}
display.table(pd.DataFrame(recovered).T.map(len).add_suffix(" edges"))

# %%
planted, split, alone = nx.Graph(sorted(truth)), len(first), len(first) + len(second)
position = nx.kamada_kawai_layout(planted.subgraph(range(split)))
position |= nx.kamada_kawai_layout(
    planted.subgraph(range(split, alone)), center=(1.5, 0.4), scale=0.6
)
position |= nx.circular_layout(range(alone, len(Sigma)), center=(1.4, -0.75), scale=0.3)
edge_looks = {
    "false": {"color": "#D55E00", "lw": 0.9},
    "missed": {"color": "0.55", "lw": 1.2, "ls": ":"},
    "true": {"color": "black", "lw": 1.4},
}
fig, axes = plt.subplots(1, 4, figsize=(11, 3.3))
for ax, (label, kinds) in zip(axes, recovered.items(), strict=True):
    for kind, look in edge_looks.items():
        for i, j in sorted(kinds[kind]):
            ax.plot(*np.transpose([position[i], position[j]]), **look)
    assert sum(line.get_color() == "black" for line in ax.lines) == len(kinds["true"])
    ax.plot(*np.transpose(list(position.values())), "o", color="black", mfc="white")
    ax.set(title=label, aspect="equal")
    ax.axis("off")
handles = [plt.Line2D([], [], label=f"{kind} edge", **look) for kind, look in edge_looks.items()]
fig.legend(handles=handles, loc="outside lower center", ncols=3)
display.figure(fig, "graphs_planted")

# %% [markdown]
# Black lines are true edges that were found, dotted lines are true edges that were missed, and
# orange lines are false edges. The tree cannot contain a triangle, so it misses many edges. Both
# TMFGs must have more edges than the true graph has, so many of theirs are false. They also miss
# one edge of the clique of five, because their cliques have only four vertices. Only the forest
# recovers the true graph, and leaves the four unrelated columns (lower right) unconnected. Its
# growth is greedy and never undoes a step, so it can still go wrong when there are few rows or when
# the true graph is more complicated.
#
# **The third check** uses pure noise. Each of the $N(N-1)/2$ pairs of columns passes the test with
# a probability of the level divided by $N-1$. So the expected number of false edges is $N/2$ times
# the level, whatever the number of rows. The cell prints this expectation, and then the number of
# edges that the forest keeps, as a mean over 30 samples with its standard error. The two should
# agree to within about two standard errors.

# %%
N = p * (lags + 1)
print(f"Among {N} columns we expect {FOREST_LEVEL * N / 2:.1f} edges. A TMFG has {3 * N - 6}.")
for rows in (10, 30, 100):
    samples = (correlation(rng.standard_normal((rows, N))) for _ in range(30))
    counts = pd.Series([len(edges(mfcf(sample, rows)[0])) for sample in samples])
    print(f"{rows:3} rows of noise: {counts.mean():.1f} ± {counts.sem():.1f} edges")
    assert abs(counts.mean() - FOREST_LEVEL * N / 2) < 4 * np.sqrt(FOREST_LEVEL * N / 2 / 30)

# %% [markdown]
# ## Choosing the forest's two constants
#
# The forest has two constants: the level of its test, and the largest size of a clique. We judge
# each choice by the causal network that it leads to. Suppose that there are $n$ true links, and
# that a method reports TP of them (true positives) and FP false links (false positives). Its **F1
# score** is
#
# $$ F_1 = \frac{2\,\mathrm{TP}}{\mathrm{TP} + \mathrm{FP} + n} . $$
#
# This is 1 for a perfect network and 0 for one without a true link, and both missed links and false
# links lower it.
#
# We use three simulated processes. The *reference* and the *literal* process are the two versions
# of the paper's process from [notebook 4](04_process_and_tests.ipynb). The *dense* process is the
# literal one with three times as many links. The constants are chosen on other random draws of
# these processes than the ones that we report later, so that the choice is not fitted to the
# reported results. The table gives the mean F1 for each level (rows) and each largest clique
# (columns).


# %%
def with_f1(counts):
    return counts.assign(f1=2 * counts.tp / (counts.tp + counts.fp + counts.n))


tuning = graphs.tuning()
print(runner.verify(tuning, number=0, process="dense", q=50))
tried = with_f1(runner.results(tuning))
scores = tried.pivot_table("f1", "level", "largest_clique")
level, size = min(scores.stack().loc[lambda f1: f1 > f1.max() - 1e-4].index, key=lambda c: c[1])
assert (level, size) == (FOREST_LEVEL, LARGEST_CLIQUE)
print(f"Mean F1 over {tried.unit.nunique()} series, with q in {tried.q.unique().tolist()}.")
print(f"The library uses the level {level} and cliques of at most {size}.")
display.table(scores.rename_axis(columns="largest clique"), 4)

# %% [markdown]
# We took the best level, and the smallest size whose F1 is within 0.0001 of the best. F1 changes
# slowly around that choice. The limit on the size hardly matters from four upwards, because the
# test usually stops a clique from growing before the limit does.
#
# ## The paper's experiment, on each graph
#
# We now repeat the experiment of the paper's Table 1 on every graph. A link is reported if its
# conditional transfer entropy passes the test of notebook 4 at the level `alpha`, with no
# correction for multiple testing. We call this the **final test**, to tell it apart from the
# forest's test of edges. All graphs are given the same series.
#
# The forest differs from the TMFG in three ways: its gain, its shape and its test of edges. To see
# what the test alone does, we add a control, the **untested forest**. It grows in the same way as
# the forest, but every vertex is joined to three neighbours without a test, so that it has as many
# edges as a TMFG. The table and the figure give the mean F1 for each number of rows $q$.

# %%
experiment = graphs.protocol(
    p=p, lags=lags, qs=qs, gamma=gamma, alpha=alpha, n_processes=n_processes, seed=seed
)
print(runner.verify(experiment, number=0, process=["reference", "dense"], q=qs[1::4]))
counts = with_f1(runner.results(experiment))
conditional = counts.query("network == 'conditional'")


def by_graph(rows, measure):
    """The mean of a column, with a row for each graph and a column for each length."""
    return rows.pivot_table(measure, "graph", "q").loc[list(LABELS)].rename(index=LABELS)


f1 = {name: by_graph(rows, "f1") for name, rows in conditional.groupby("process", sort=False)}
display.table(pd.concat(f1), 2)

# %%
fig, axes = plt.subplots(1, 3, figsize=(11, 3.7), sharey=True)
for ax, (process, means) in zip(axes, f1.items(), strict=True):
    for look in LOOKS.values():
        ax.plot(means.loc[look["label"]], **look)
    ax.set(xscale="log", xlabel="rows $q$", title=f"{process.capitalize()} process")
axes[0].set(ylabel="F1", ylim=(-0.02, 1))
axes[0].legend(loc="lower right")
for ax, means in zip(axes, f1.values(), strict=True):
    assert all(np.array_equal(line.get_ydata(), means.loc[line.get_label()]) for line in ax.lines)
display.figure(fig, "graphs_f1")

# %% [markdown]
# In the stored results, the forest (solid purple) is above the paper's TMFG (dark blue) at every
# length, on all three processes. Its lead is large at 20 and 30 rows, and largest or nearly so on
# the longest series. With 10 rows, no graph finds much, and only the forest finds anything to speak
# of, on the reference process. From 1,000 to 20,000 rows the forest keeps improving while the TMFG
# gets worse. On these longest series the tree does nearly as well as the forest.
#
# How much of the lead is due to the test of edges? The next table gives the F1 of the forest minus
# that of the untested forest on the same series. It shows the mean of this difference and its
# standard error, so a positive number means that the test helps.

# %%
paired = conditional.pivot(index=["process", "q", "number"], columns="graph", values="f1")
gain = (paired["mfcf"] - paired["untested"]).groupby(["process", "q"]).agg(["mean", "sem"])
written = gain.apply(lambda row: f"{row['mean']:+z.3f} ±{row['sem']:.3f}", axis=1)
display.table(written.unstack("process")[list(f1)])

# %% [markdown]
# The test helps on short series (up to 50 rows) and on long ones (from 1,000 rows), though at some
# of these lengths only slightly. At 200 and 300 rows it makes little difference or does a little
# harm. At those lengths the forest's lead over the TMFG is explained by the exact gain, since the
# TMFG by likelihood, which has that gain and no test, does as well.
#
# ### Why the test helps on short and on long series
#
# A link can be found only if the graph has an edge from the source's past to the target's present.
# For the reference process, we count the true links that have such an edge. We then count the true
# and the false links that pass the final test. All three counts are divided by the number $n$ of
# true links, as in the paper's tables.

# %%
reference = counts.query("process == 'reference'").eval("true = tp / n\nfalse = fp / n")
in_graph, passed = (reference[reference.network == name] for name in ("inference", "conditional"))
stages = {
    "True links in the graph": by_graph(in_graph, "true"),
    "True links found, TP/n": by_graph(passed, "true"),
    "False links found, FP/n": by_graph(passed, "false"),
}
display.table(pd.concat(stages), 2)

# %%
fig, axes = plt.subplots(1, 3, figsize=(11, 3.7), sharey=True)
for ax, (title, means) in zip(axes, stages.items(), strict=True):
    for look in LOOKS.values():
        ax.plot(means.loc[look["label"]], **look)
    ax.set(xscale="log", xlabel="rows $q$", title=title)
axes[0].set(ylabel="count divided by the number of true links")
axes[2].legend(loc="upper left")
for ax, means in zip(axes, stages.values(), strict=True):
    assert all(np.array_equal(line.get_ydata(), means.loc[line.get_label()]) for line in ax.lines)
display.figure(fig, "graphs_stages")

# %% [markdown]
# Up to 50 rows, the forest has the *fewest* true links in its graph (left), and yet it finds the
# most (middle). Our explanation is as follows. The other graphs must have a fixed number of edges,
# and they fill it with correlations that are large only by chance. The final test conditions on
# these accidental neighbours. In a short sample they appear to explain much of the source and the
# target, so little is left for the true link to explain.
#
# On long series, the surplus edges of the TMFGs and the untested forest do a different harm
# (right). They join pairs that are related only indirectly, and with enough rows these pairs pass
# the final test as false links. The tree and the forest have few surplus edges, and few false
# links.
#
# If our explanation for short series is right, the forest's lead should shrink when the final test
# does not condition on the other variables. This is the setting of the paper's Table 3, and the
# next table gives its F1 on the reference process.

# %%
display.table(by_graph(reference.query("network == 'unconditional'"), "f1"), 2)

# %% [markdown]
# The lead does shrink. From 20 to 1,000 rows, the five graphs are within about 0.05 of each other.
# Notice also that up to 30 rows, every graph has a higher F1 here than it had with conditioning. On
# very short series, conditioning costs LoGo more than it gains.
#
# ### Could other settings do the same for the other graphs?
#
# So far all graphs have shared one `gamma` and one `alpha`. But if surplus edges merely weaken the
# evidence for true links, then less shrinkage or a more lenient final test might make up for them.
# We therefore try a grid of values for both, on the reference process, and give each graph its best
# mean F1 at each length. Choosing the best values requires the true network, so no user could do
# it. It shows the most that tuning these two settings can achieve on this grid.

# %%
sweep = graphs.sweep(experiment)
print(runner.verify(sweep, number=0, q=qs[1:2]))
grid = with_f1(runner.results(sweep)).groupby(["graph", "q", "gamma", "alpha"])["f1"].mean()
best = by_graph(grid.groupby(["graph", "q"]).max().reset_index(), "f1")
print(f"gamma from {list(graphs.GAMMAS)}, and alpha from {list(graphs.ALPHAS)}")
for label, lengths in best.idxmax().groupby(best.idxmax(), sort=False):
    print(f"{label} has the highest F1 at q = {', '.join(map(str, lengths.index))}.")
display.table(best, 2)

# %% [markdown]
# With the best settings, the forest's lead on short series nearly disappears. It has the highest F1
# only at 20 and 30 rows, and by little. From 50 rows on, the best graph is one of the two that use
# the exact gain without a test. So testing the edges finds little that the other graphs could not
# find. (The forest's own level stayed fixed in this comparison, at the value that we chose for the
# paper's `gamma` and `alpha`.)
#
# A user cannot choose new settings for each length, so we also ask how well one fixed setting can
# do. The next table averages F1 over all the lengths. It gives this average at the notebook's
# `gamma` and `alpha`, and at the single best pair of values on the grid.

# %%
over_lengths = grid.groupby(["graph", "gamma", "alpha"]).mean()
one_setting = {}
for name, label in LABELS.items():
    best_gamma, best_alpha = over_lengths[name].idxmax()
    one_setting[label] = {
        f"F1 at gamma {gamma:g}, alpha {alpha:g}": f1["reference"].loc[label].mean(),
        "best gamma": f"{best_gamma:g}",
        "best alpha": f"{best_alpha:g}",
        "F1 at the best pair": over_lengths[name].max(),
    }
display.table(pd.DataFrame.from_dict(one_setting, orient="index"), 2)

# %% [markdown]
# At the settings of the paper's tables, the forest is well ahead. But with almost no shrinkage, and
# the same level of 0.01, the two untested graphs with the exact gain overtake that result, and come
# within 0.01 of the forest's best. So the test of edges pays at the `gamma` of 0.1 that the paper's
# tables use. With a much smaller `gamma`, which the paper itself finds better for LoGo, the exact
# gain alone achieves as much. The forest does best with a very lenient final test, probably because
# its edges have already passed a strict one.
#
# ## Stock returns, where LoGo fails
#
# [Notebook 12](12_peers.ipynb) found that LoGo fails on the simulated daily returns of stock
# portfolios by Kleinberg (2013). In these data, a few market factors, which are not among the
# columns, move all portfolios on the same day. There are also a few lagged links between the
# portfolios, and the task is to find them. Does another graph help? These files played no part in
# the choice of the forest's constants. We do not distribute them, so only our scores are stored. If
# you have them, give their folder as `benchmark_folder` to compute the scores afresh.
#
# Each file holds 4,000 days. We take eight windows of 60 days from it, eight of 250 days, and the
# whole file. In each window we rank the pairs by their p-values, and compute the **average
# precision**. For this we go down the ranking, note at each true link the share of true links among
# the pairs so far, and average these shares. The result is 1 if all true links come first. Guessing
# gives roughly the share of the pairs that are linked, which is about 0.05 here. For comparison,
# the table also has a forest whose cliques may be of any size, and ridge (Hoerl and Kennard, 1970),
# which keeps every edge.

# %%
if benchmark_folder:
    markets = runner.afresh(graphs.finance(benchmark_folder))
else:
    markets = store.read(paths.results() / "outside_graphs.npz")[0]
names = LABELS | {"uncapped": "Forest, any size", "ridge": "Ridge"}
linked = markets.query("n > 0").eval("within = same_time_edges / edges\nheld = in_graph / n")
measures = {
    "average_precision": "Average precision",
    "held": "Share of true links in the graph",
    "within": "Share of edges within one day",
}
means = {
    title: linked.pivot_table(column, "graph", "rows").loc[list(names)].rename(index=names)
    for column, title in measures.items()
}
print(
    f"Means over {linked.unit.nunique()} windows of the {linked.file.nunique()} files with links."
)
print("The columns give the days in a window.")
display.table(pd.concat(means).rename_axis(columns="days"), 2)

# %% [markdown]
# No graph comes near the average precision of ridge, and the two lower parts of the table say why.
# Most edges join two portfolios on the same day, so few of the true links are in the graph at all.
# The test of edges cannot prevent this, because the same-day correlations are real and pass it
# easily. The limit on the size of a clique is not the cause either, since the forest with cliques
# of any size has the same scores. The likely cause is that a hidden factor makes every pair of
# portfolios dependent, even given all the others, so the true $J$ is not sparse. On the shortest
# windows the test even does harm. The two untested graphs with the exact gain keep more edges than
# the forest, and some of the extra ones belong to true links.
#
# The next table counts the links that are reported at a false discovery rate (FDR) of 5%
# (Benjamini and Hochberg, 1995), and how many of them are true. The counts are summed over the
# windows of all the files, one of which has no true links. The first two columns add up eight
# windows of each file, and the last only one.

# %%
totals = markets.groupby(["graph", "rows"])[["true", "links"]].sum().astype(str)
written = (totals["true"] + " true of " + totals["links"]).unstack("rows")
display.table(written.loc[list(names)].rename(index=names).rename_axis(columns="days"))

# %% [markdown]
# On every graph, LoGo finds only a small fraction of the true links that ridge finds. Ridge reports
# nothing from 60 days. From 250 days it reports many links, and nearly all are true. From a whole
# file of 4,000 days, however, most of its links are false, and so are most of the forest's.
# Notebook 4 showed how this can happen: on a long series, the bias of a fixed `gamma` or graph
# becomes significant.
#
# ## Using another graph
#
# You choose the graph with the argument `graph` of `discover`, or with `--graph` on the command
# line. The choice is stored with the network, so that later tests of groups of variables, and the
# bootstrap of [notebook 10](10_worked_example.ipynb), use the same graph. Here is the forest on the
# short series of the first check. The summary calls the rows of the lagged matrix "windows". For
# each link it gives the lag with the strongest effect, the regression coefficient at that lag in
# standard deviations (`effect`), and the transfer entropy (`te`).

# %%
net = cc.discover(series, lags, method="logo", graph="mfcf", gamma=gamma, alpha=alpha)
print(net.summary(max_links=3))

# %% [markdown]
# Be careful with these p-values. The forest has already used the same rows to choose its edges. Its
# test also assumes that the rows are independent, which is not true of a series whose successive
# values are correlated. As for all the paper's methods, the level is a threshold and not an error
# rate.
#
# If you need an error rate, or if hidden factors may act on many of your series, use the
# [default method](11_default_method.ipynb). The table gives its stored F1 from that notebook, at
# its own default settings and on other random draws of the reference process. It is about equal to
# the forest at 10 rows, and higher at every other length.

# %%
default = comparison.summary(runner.results(comparison.power())).xs("auto", level="method")
beside = {"Forest": f1["reference"].loc["Forest"], "Default method": default.f1["reference"]}
display.table(pd.DataFrame(beside).dropna().T, 2) if experiment.is_stored() else None

# %% [markdown]
# ## Exercises
#
# 1. A vertex $v$ has the correlation 0.5 with each of the three members of a separator. Compare the
#    simple and the exact gain in two cases: the members are uncorrelated with each other, or each
#    pair of them has the correlation 0.9.
# 2. Among 600 columns, how strong must the correlation between two columns be for the forest to
#    accept it as a first edge, with 10, 30 and 1,000 rows?
#
# ## Solutions
#
# **1.** The simple gain is $3 \times 0.5^2 = 0.75$ in both cases. If each pair of members has the
# correlation $c$, then $R^2 = 0.75/(1 + 2c)$. Uncorrelated members explain 75% of the variance of
# $v$. Strongly correlated members explain only 27%, hardly more than the 25% that one of them
# explains alone. Only the exact gain sees this difference.

# %%
for among_members in (0, 0.9):
    block = np.full((4, 4), float(among_members))
    block[0, :] = block[:, 0] = 0.5  # vertex 0 is v
    np.fill_diagonal(block, 1)
    explained = 1 - plain_forest.unexplained(block, 0, [1, 2, 3])
    assert np.isclose(explained, 0.75 / (1 + 2 * among_members))
    exact_gain = -np.log(1 - explained) / 2
    print(f"c = {among_members:.1f}: R^2 = {explained:.2f}, exact gain {exact_gain:.3f} nats")

# %% [markdown]
# **2.** For a first edge the separator is empty, so $t$ has $q - 2$ degrees of freedom. We find the
# value $t$ that is exceeded in absolute value with a probability of the level divided by 599, and
# solve the formula of step 3 for the correlation: $r = t/\sqrt{t^2 + q - 2}$. With 10 rows, only an
# almost perfect correlation passes, which is why the forest is so sparse on short series. We check
# that the library accepts a correlation just above each threshold, and refuses one just below it.

# %%
for rows in (10, 30, 1000):
    t = stats.t.isf(FOREST_LEVEL / 599 / 2, rows - 2)
    smallest = t / np.sqrt(t**2 + rows - 2)
    for factor, expected in ((0.999, set()), (1.001, {(0, 1)})):
        one_pair = np.eye(600)
        one_pair[0, 1] = one_pair[1, 0] = factor * smallest
        assert edges(mfcf(one_pair, rows)[0]) == expected
    print(f"{rows:4} rows: the correlation must exceed {smallest:.2f}")

# %% [markdown]
# ## What we learned
#
# These conclusions are about the stored results.
#
# - **At the paper's settings, testing the edges during the construction helps.** It gives more true
#   links on short series, and fewer false links on long series. At 200 and 300 rows it makes little
#   difference.
# - Growing the TMFG by the exact gain also helps, without any test, at every length from 20 rows
#   on.
# - If each graph is given its best shrinkage and level, chosen with knowledge of the true network,
#   most of the benefit of testing the edges disappears. Even one fixed setting is enough: with
#   almost no shrinkage, the TMFG by likelihood does as well on average as the forest at its best.
# - **No graph rescues LoGo on the markets with hidden factors.** Their true $J$ is not sparse, and
#   none of the sparse graphs that we tried contains many of the true links.
#
# The TMFG stays LoGo's default, because it is the paper's graph.
# [Notebook 18](18_cross_mapping.ipynb) turns to cross mapping, a method that assumes no equation
# for the process.

# %% [markdown]
# ## References
#
# - Anderson, T. W. (2003). *An Introduction to Multivariate Statistical Analysis*. 3rd edition, Wiley.
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Barfuss, W., Massara, G. P., Di Matteo, T. and Aste, T. (2016). Parsimonious modeling with information filtering networks. *Physical Review E* 94(6), 062306. [doi:10.1103/PhysRevE.94.062306](https://doi.org/10.1103/PhysRevE.94.062306).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Bonferroni, C. E. (1936). Teoria statistica delle classi e calcolo delle probabilità. *Pubblicazioni del R. Istituto Superiore di Scienze Economiche e Commerciali di Firenze* 8, 3–62.
# - Chow, C. K. and Liu, C. N. (1968). Approximating discrete probability distributions with dependence trees. *IEEE Transactions on Information Theory* 14(3), 462–467. [doi:10.1109/TIT.1968.1054142](https://doi.org/10.1109/TIT.1968.1054142).
# - Hagberg, A. A., Schult, D. A. and Swart, P. J. (2008). Exploring network structure, dynamics, and function using NetworkX. In *Proceedings of the 7th Python in Science Conference*, 11–15.
# - Hoerl, A. E. and Kennard, R. W. (1970). Ridge regression: biased estimation for nonorthogonal problems. *Technometrics* 12(1), 55–67.
# - Kleinberg, S. (2013). *Causality, Probability, and Time*. Cambridge University Press.
# - Massara, G. P. and Aste, T. (2019). Learning clique forests. [arXiv:1905.02266](https://arxiv.org/abs/1905.02266).
# - Massara, G. P., Di Matteo, T. and Aste, T. (2017). Network filtering for big data: Triangulated Maximally Filtered Graph. *Journal of Complex Networks* 5(2), 161–178. [doi:10.1093/comnet/cnw015](https://doi.org/10.1093/comnet/cnw015).
# - Rokem, A., Trumpis, M. and Perez, F. (2009). Nitime: time-series analysis for neuroimaging data. In *Proceedings of the 8th Python in Science Conference*, 68–75.
