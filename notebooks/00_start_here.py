# %% [markdown]
# # Who drives whom, when the series are short?
#
# You have measured many things at a few points in time: a hundred genes over fifty hours, or dozens
# of brain regions in one scan. Which of them drive which? The textbook answer is to regress each
# variable on the past of all the others. That needs many more time points than variables, and you
# have fewer.
#
# This compendium works through one way out, due to Aste and Di Matteo (2017), which we call *the
# paper*. If each variable has only a few direct causes, the network is called **sparse**, and many of
# its links can be found from short series. The notebooks derive the paper's method, recompute its
# tables and figures, and turn it into a tool for your own data. That tool also has a method of its
# own, which we call the **default method**.
#
# Throughout, "$x$ drives $y$" means that the past of $x$ helps to predict $y$, beyond what the other
# measurements tell. This is **Granger causality** (Granger, 1969). We then speak of a **link** from
# the **source** $x$ to the **target** $y$. The page on [notation and terms](../docs/notation.md)
# collects such words.
#
# Here we watch the tool work twice: on the wind over Ireland, where you can judge the answer from a
# map, and on a simulated network, where the answer is known exactly. The parameters below set the size
# of the simulation, and `method` and `alpha` apply to both cases. The prose describes the results for
# the values shown.

# %% tags=["parameters"]
p = 100  # variables in the simulated network
lags = 5  # its longest delay, in time steps
q = 50  # usable time points, after the first few that serve only as a past
method = "auto"  # the default method; or one of the paper's: logo, glasso, ridge
alpha = 0.05  # the accepted false discovery rate
seed = 0

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import causal_core as cc
from causal_core.process import random_process
from causal_study import display, style, wind
from causal_study.arrows import drawn_links
from causal_study.benchmarks import comparison
from causal_study.paper import summary, sweep
from causal_study.running import paths, runner
from causal_study.running.parameters import as_meant
from causal_study.score import score

style.use()
settings = {"method": method, "alpha": as_meant(alpha)}
warnings.simplefilter("ignore", cc.DataWarning)  # each result keeps its own, and we print those

# %% [markdown]
# ## The wind over Ireland
#
# Haslett and Raftery (1989) studied the daily mean wind speed at twelve Irish weather stations. We
# take the first four years, as distributed with the R package gstat (Pebesma, 2004); see the
# [source and terms](../data/README.md). Each row is a day and each column a station, in knots.

# %%
speeds = cc.read_table(paths.sample("irish_wind"))
print(speeds.attrs["summary"])
display.table(speeds.head(3), 1)

# %% [markdown]
# Most of Ireland's weather comes from the Atlantic and crosses the island from west to east. So
# today's wind in the west should help to predict tomorrow's wind in the east, more than the reverse.
# This asymmetry is well known in these data (Gneiting, 2002). The method is not told where the
# stations are, which makes it a test: **links found by chance would point east only half of the time.**
# We say that a link *points east* if its target has a more easterly longitude than its source.
#
# One call tests all 132 ordered pairs of stations, and chooses how many days to look back. Among so
# many tests some would pass by luck, so the threshold is set by the rule of Benjamini and Hochberg
# (1995). It limits the **false discovery rate**, the expected share of false links among those
# reported, to `alpha`.

# %%
net = cc.discover(speeds, **settings)
for text in net.notes[1:] + [f"Warning: {text}" for text in net.warnings]:
    print(textwrap.fill(text, 100, subsequent_indent="  "))
links = net.links.assign(points_east=wind.points_east(net.links))
print(f"Links: {len(links)}. Pointing east: {links.points_east.sum()}.")
display.table(links.assign(p_value=links.p_value.map("{:.0e}".format)), 3, index=False)

# %% [markdown]
# Each row is a link, and the best supported comes first.
#
# - `lag` is the delay, here in days.
# - `effect` is a standardised regression coefficient: the change in the target, in standard deviations,
#   that follows a rise of one standard deviation in the source, with the other predictors held fixed.
# - `te` is the **transfer entropy** (Schreiber, 2000): the information that the source's past adds
#   about the target. Its unit, the nat, is the bit's counterpart for natural logarithms.
# - `p_value` is the probability of evidence this strong if there were no link.
#
# The notes above the table say how the series were prepared: the method took the logarithm of each, and
# set aside a few outliers ("spikes"). The note on hidden factors is apt. A *hidden factor* is an unmeasured
# cause that many series share, and their *noise* is the part that the past does not predict. Here the
# factor is the weather system itself. The wind at one station does not make the wind at another. The
# station only sees the same weather earlier.
#
# Now we tell the drawing, though not the method, where the stations are.

# %%
places = wind.stations()[["longitude", "latitude"]]
fig, ax = plt.subplots(figsize=(6.2, 6.6))
wind.draw_island(ax)
net.plot(ax, positions=places, same_time=False)
assert drawn_links(ax) == set(zip(net.links.source, net.links.target, strict=True))
display.figure(fig, "start_wind_map")

# %% [markdown]
# An arrow says that today's wind at its tail helps to predict tomorrow's wind at its head, and a wider arrow has a larger
# transfer entropy. All of them start from Belmullet or Valentia, the two westernmost stations. The
# method has recovered the direction of the weather from the numbers alone.
#
# Most variables have no place on a map. Without `positions`, `net.plot()` chooses them itself.

# %%
ax = net.plot()
assert drawn_links(ax) == set(zip(net.links.source, net.links.target, strict=True))
print(f"Lagged links: {len(net.links)}. Same-time links: {len(net.same_time)}.")
display.figure(ax.figure, "start_real_network")

# %% [markdown]
# The grey lines are **same-time links**. They join pairs that move together within one day, more than the past and the other
# stations explain. There are many, because a weather front can cross Ireland in a few hours.
#
# Four years are not a short series. So we also cut them into segments of 120 days, and analyse each segment alone, with one
# lag and with `conditioning="past"`, which the next section explains. For this we take the square root of the speeds, as
# Haslett and Raftery (1989) did to make their distribution more nearly Gaussian.

# %%
roots = np.sqrt(speeds)
segments = wind.networks_by_segment(roots, 120, conditioning="past", **settings)
short_links = pd.concat(segment.links for segment in segments)
print("Links in each segment of 120 days:", *(len(segment.links) for segment in segments))
print(f"In all: {len(short_links)}. Pointing east: {wind.points_east(short_links).sum()}.")

# %% [markdown]
# Most links still point east. But the segments differ greatly, and some have no link at all. So **a missing link is no
# evidence that there is none.**
#
# ## Two different questions: `"past"` and `"all"`
#
# To **condition on** a variable is to include it in the regression, so that the source gets credit
# only for what that variable does not already tell. The choice of conditions decides what a link means.
# Take the link from Belmullet to Clones.
#
# - `conditioning="past"` asks a forecaster's question. *We know yesterday's wind at the other stations.
#   Does yesterday's wind at Belmullet improve our prediction for Clones today?*
# - `conditioning="all"` is the paper's choice, and is used unless you ask for another. It asks: *We also
#   know **today's** wind at every station but Clones. Does yesterday's wind at Belmullet still improve
#   the prediction?*
#
# A gale that reached Belmullet last night is blowing over the whole island today. Once we have seen it
# at Clones's neighbours, the early warning is old news. We can measure this with a **partial
# correlation**: the correlation between two variables after the conditions have been regressed out of
# both. We compute it by ordinary least squares for each link of the map, from the square
# roots of the speeds and without the package.

# %%
yesterday, today = roots.iloc[:-1], roots.iloc[1:]


def partial_correlation(x, y, *conditions):
    design = np.column_stack([np.ones(len(x)), *conditions])
    pair = np.column_stack([x, y])
    residuals = pair - design @ np.linalg.lstsq(design, pair)[0]
    return np.corrcoef(residuals.T)[0, 1]


def under_both_conditions(source, target):
    x, y = yesterday[source], today[target]
    past, present = yesterday.drop(columns=source), today.drop(columns=target)
    return partial_correlation(x, y, past), partial_correlation(x, y, past, present)


pairs = list(zip(net.links.source, net.links.target, strict=True))
correlations = pd.DataFrame(
    [under_both_conditions(*pair) for pair in pairs],
    index=[f"{source} -> {target}" for source, target in pairs],
    columns=["given the past", "given the past and the present"],
    dtype=float,
)
correlations.loc["mean over the links"] = correlations.mean()
display.table(correlations, 2)

# %% [markdown]
# Given the past, these partial correlations are positive: more wind at the source, more wind
# at the target a day later. Given the present too, most shrink towards zero, and some change sign. A
# negative value does not mean that wind at Belmullet calms Claremorris. It compares days
# with the *same* wind at the other eleven stations: among those, Claremorris is a little calmer if Belmullet
# was windy the day before. That is a correct answer, but not to the question of where the weather comes from.
#
# The default method conditions on the others' present more sparingly than this full regression does
# ([notebook 11](11_default_method.ipynb)), and so it keeps some links. The pairs that only `"past"` would report are not hidden:
# `net.leads` lists them, each with what can explain it.

# %%
display.table(net.leads[["source", "target", "lag", "effect", "explained_by"]], 2, index=False)

# %% [markdown]
# Here is what the method finds under each choice, from segments of three lengths. We add the third choice, `"none"`, which conditions only on the
# target's own past.

# %%
counts = {}
for days in (120, 365, len(roots)):
    for conditioning in ("none", "past", "all"):
        found = wind.networks_by_segment(roots, days, conditioning=conditioning, **settings)
        eastward = wind.points_east(pd.concat(each.links for each in found))
        counts[days, conditioning] = {
            "segments": len(found),
            "links": len(eastward),
            "pointing east": eastward.sum(),
            "links per segment": len(eastward) / len(found),
        }
counts = pd.DataFrame(counts.values(), index=pd.MultiIndex.from_tuples(counts))
display.table(counts.rename_axis(["days in a segment", "conditioning"]), 1)

# %% [markdown]
# Longer segments give more links. Most point east under every choice, but the more we condition on, the
# fewer links are left. `"none"` finds the most, even in 120 days, because it credits every station that lies upwind
# of the target, although they all carry the same news. `"past"` finds about two to four times as many as `"all"`.
#
# So use `"past"` to learn **which series move first**, above all when much happens within one time
# step. Use `"all"` to learn whether a source tells something about **one target in particular**, beyond
# what that target shares with the others at the same moment.
#
# ## A planted network
#
# The map shows that the answer is plausible. To count errors, we need to know every true link. So we
# *plant* a network: we draw its links at random, and simulate series from it. Each link passes on a
# multiple of its source's value after some delay, and every variable also receives random noise.

# %%
process = random_process("reference", p, lags, seed=seed)
series = process.simulate(q + lags, seed)
print(f"{len(series)} time points of {p} variables.")
print(f"{process.links.sum()} links are hidden among {p * p - p} ordered pairs.")
print(f"A full regression would fit {p * lags} coefficients to {q} rows, for each variable.")

planted = np.argwhere(process.links)
source, target = planted[np.random.default_rng(seed).integers(len(planted))]
delay = abs(process.coefficients[:, source, target]).argmax() + 1
weight = process.coefficients[delay - 1, source, target]
print(f"One of the links: {source} -> {target}, of weight {weight:.2f}, after {delay} step(s).")

# %%
fig, ax = plt.subplots(figsize=(8, 2.8))
standard = (series - series.mean(axis=0)) / series.std(axis=0)
ax.plot(standard, color="#dddddd", linewidth=0.5)
ax.plot(standard[:, source], color="black", label=f"source, variable {source}")
ax.plot(standard[:, target], color="#E69F00", label=f"target, variable {target}")
ax.set(xlabel="time", ylabel="standard deviations")
fig.legend(loc="outside upper center", ncols=2)
display.figure(fig, "start_series")

# %% [markdown]
# The grey lines are all the series, and this tangle is all that the method gets. Once you are told which
# pair to look at, you may see the orange series echo the black one, four steps later.
# But there are thousands of pairs, and some will look alike by chance.
#
# We run the default method as a user would. We also run the paper's best method, **LoGo** (for
# local-global; Barfuss et al., 2016), which builds one sparse model of all the variables from many small
# ones. The paper uses it in two ways. The *conditional* test of its Table 1 takes the other variables
# into account, and the *unconditional* test of its Table 3 looks at each pair without them. Both accept
# a link at a p-value of 0.01.
#
# We score each result by **F1**: twice the number of true links found, divided by the number of links
# reported plus the number planted. F1 is 1 if every link is found and none is false, and 0 if no true
# link is found.

# %%
as_in_paper = {"method": "logo", "alpha": 0.01, "correction": "none"}
networks = {
    f"method={method!r}": cc.discover(series, lags, **settings),
    "LoGo, conditional": cc.discover(series, lags, **as_in_paper),
    "LoGo, unconditional": cc.discover(series, lags, conditioning="none", **as_in_paper),
}
found = {
    name: each.adjacency.reindex(index=range(p), columns=range(p), fill_value=False).to_numpy()
    for name, each in networks.items()
}
scores = {name: score(linked, process.links) for name, linked in found.items()}
for name, result in scores.items():
    print(f"{name}: {result.tp} true, {result.fp} false, {result.fn} missed. F1 {result.f1:.2f}.")
    print(f"    Random guesses do as well with probability 10^{result.log_p / np.log(10):.0f}.")
    for warning in networks[name].warnings:
        print(textwrap.fill(f"    Warning: {warning}", 100, subsequent_indent="      "))

# %%
fig, axes = plt.subplots(1, 3, figsize=(10.5, 4.2), sharey=True)
tight = {"fontsize": 9, "handletextpad": 0, "columnspacing": 0.3}
for ax, (name, linked) in zip(axes, found.items(), strict=True):
    kinds = {
        "found": (linked & process.links, {"marker": "o", "color": "#0072B2"}),
        "missed": (~linked & process.links, {"marker": "o", "color": "grey", "mfc": "none"}),
        "false": (linked & ~process.links, {"marker": "x", "color": "#D55E00"}),
    }
    for kind, (marked, look) in kinds.items():
        ax.plot(*np.nonzero(marked.T), ls="", ms=4, label=f"{kind}: {marked.sum()}", **look)
    ax.set(title=name, xlabel="target", xlim=(-2, p + 1), ylim=(p + 1, -2), aspect="equal")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, **tight)

    marks = [len(line.get_xdata()) for line in ax.lines]
    assert marks == [scores[name].tp, scores[name].fn, scores[name].fp]
    assert process.links[ax.lines[0].get_ydata(), ax.lines[0].get_xdata()].all()
axes[0].set_ylabel("source")
display.figure(fig, "start_planted_network")

# %% [markdown]
# Each mark is a pair, with the source as its row and the target as its column. Filled dots are links
# found, rings are links missed, and crosses are false links. The true links all lie above the
# diagonal because of how they were planted. The methods do not know this, and search both sides.
#
# No method finds everything, because weak links drown in the noise. But all three are far beyond luck.
# The conditional LoGo is cautious, and the unconditional one finds more links at the price of many false
# ones.
#
# ### On average, beside the paper's best
#
# That was one network. The next table gives averages over many, from stored runs with 100 variables, 100 links and
# 5 lags, whatever the parameters above. The paper prints five tables, each with three methods. For each
# length of series we pick **its best entry of all fifteen**, and compute F1 from the published rates of true and false
# links. Below it are our own run at that setting, the best of our own fifteen runs
# ([notebook 5](05_tables.ipynb)), and the default method
# ([notebook 11](11_default_method.ipynb)).


# %%
def with_f1(cells):
    """The tables give true and false links per planted link, from which F1 follows."""
    true, false = cells.tp_per_link, cells.fp_per_link
    return cells.assign(f1=2 * true / (true + false + 1), false_share=false / (true + false))


published = with_f1(summary.published().query("q in [20, 30, 50, 200]"))
best = published.loc[published.groupby("q").f1.idxmax()].set_index("q")
ours = summary.as_tables(runner.results(sweep.tables()), p=100, alpha=0.01)
ours = with_f1(ours.query("process == 'reference'"))
our_best = ours.loc[ours.groupby("q").f1.idxmax()].set_index("q").loc[best.index]
ours = best.reset_index()[summary.CELL].merge(ours).set_index("q")
default = comparison.summary(runner.results(comparison.power()))
default = default.loc["reference"].xs("auto", level="method").loc[best.index]


def f1_and_false_share(f1, false_share):
    return f1.map("{:.2f}".format) + false_share.map(" ({:.0%})".format)


averages = {
    "the paper's best entry": best.method.map(style.label) + ", Table " + best.table.astype(str),
    "as published": f1_and_false_share(best.f1, best.false_share),
    "our run at that setting": f1_and_false_share(ours.f1, ours.false_share),
    "our best run of the fifteen": f1_and_false_share(our_best.f1, our_best.false_share),
    "default method": f1_and_false_share(default.f1, default.fdp),
}
print("F1, and in brackets the share of the reported links that are false:")
display.table(pd.DataFrame(averages).rename_axis("time points, q").T)

# %% [markdown]
# On the shortest series the paper's best entry is the unconditional LoGo, and about a third of its
# links are false. From 50 time points on, it is the conditional LoGo, although in our own runs the
# unconditional one is still ahead at 50. The default method has the
# higher F1 at every length, and keeps its false links near the 5% that we asked for. The paper does not
# fully specify its simulation, so ours was fitted to its tables: the last three rows share one kind of process,
# and are the fairer comparison. [Notebook 8](08_claims.ipynb) shows what the paper's methods gain from other settings.
#
# A method should also keep quiet when there is nothing to find. The stored runs include unlinked series
# of many kinds, such as white noise, random walks and series with heavy tails. With a false discovery
# rate of 5%, at most 5% of such runs should report any link.

# %%
noise = comparison.summary(runner.results(comparison.noise()))["any_link"]
worst_kind, worst_length, _ = noise.idxmax()
print(f"Kinds of unlinked series: {len(noise.index.unique('scenario'))}, each at two lengths.")
print(f"Runs of the default method that report any link: {noise.mean():.1%} on average.")
print(f"The worst case: {noise.max():.1%}, for {worst_kind} at {worst_length} time points.")

# %% [markdown]
# The average is below 5%, and the worst case is somewhat above it. AR(0.5) is an autoregressive series:
# each value is half the previous one, plus noise.
#
# ## Exercises
#
# 1. Play the wind backwards, by reversing the order of the rows. Which way should the links point now?
#    Check your answer.
# 2. Suppose that Belmullet and Valentia had no weather stations. Would the links disappear? What does the
#    answer say about variables that you did not measure?
#
# ## Solutions
#
# **1.** Backwards in time, the weather reaches the east coast first, so most links should point west.
# Had most still pointed east, they would have reflected some lasting difference between the stations,
# such as their exposure, and not the order of events. In fact about two in three point west, and Dublin
# becomes the main source. Of the nine that point east, four have negative coefficients.

# %%
backwards = cc.discover(speeds.iloc[::-1].reset_index(drop=True), lags=1, conditioning="past")
eastward = wind.points_east(backwards.links)
print(f"Links: {len(eastward)}. Pointing east: {eastward.sum()}.")
positive = backwards.links.effect.to_numpy() > 0
print(f"With a positive effect: {positive.sum()}. Pointing east: {eastward[positive].sum()}.")
print("Links from each source:", backwards.links.source.value_counts().sort_index().to_dict())
assert eastward.mean() < 0.5 and eastward[positive].mean() < 0.25

# %% [markdown]
# **2.** They do not disappear. Claremorris and Shannon, the next stations from the west, are now the first
# to see the weather, and they become the main sources. A link therefore depends on which variables are in the table: the source may only
# stand in for an earlier cause that was not measured. Belmullet itself stands in for the open Atlantic.

# %%
inland = cc.discover(speeds.drop(columns=["Belmullet", "Valentia"]), lags=1, conditioning="past")
eastward = wind.points_east(inland.links)
print(f"Links: {len(eastward)}. Pointing east: {eastward.sum()}.")
print("Links from each source:", inland.links.source.value_counts().sort_index().to_dict())
assert {"Claremorris", "Shannon"} <= set(inland.links.source) and eastward.mean() > 0.5

# %% [markdown]
# ## What we learned
#
# A sparse network can be recovered in part from fewer time points than variables. On real wind speeds,
# the same call finds the direction in which the weather moves, often from only 120 days, though not every
# arrow follows the weather. A link
# is a statement about prediction, and its meaning depends on what we condition on.
#
# For a table of your own, with time running down the rows, the whole procedure is
#
# ```python
# net = cc.discover("my_table.csv")
# net.plot()
# ```
#
# or `causal-core discover my_table.csv` in a terminal.
#
# ## A guide to the book
#
# Each notebook runs on its own. To learn the method, read Part II in order. To check the paper, start at
# notebook 8. To analyse data, go to notebook 9, and read notebook 13 before you trust the result.
#
# | part | notebook | its question | in the paper |
# |:--|:--|:--|:--|
# | **I. Start** | 0. This one | What does the tool do? | |
# | **II. The paper's method** | [1. Information](01_information.ipynb) | What is transfer entropy? | Eqs. 1, 2; Appendices A, B |
# | | [2. Precision blocks](02_precision_blocks.ipynb) | How does one matrix give all transfer entropies? | Eq. 3; Appendix C; Figure 4 |
# | | [3. Estimators](03_estimators.ipynb) | How is that matrix estimated from short series? | Sections 2.2, 2.3 |
# | | [4. Process and tests](04_process_and_tests.ipynb) | Which links should we believe? | Section 3 |
# | **III. The paper's results** | [5. Tables](05_tables.ipynb) | Do we get the published numbers? | Tables 1 to 5 |
# | | [6. Figures](06_figures.ipynb) | At which settings does each method work? | Figures 1, 2, 3, 5 |
# | | [7. Robustness](07_robustness.ipynb) | Do the results hold for other networks? | Section 3.1 |
# | | [8. Claims](08_claims.ipynb) | Which of the paper's claims hold? | Abstract; Sections 4, 5 |
# | **IV. Your own data** | [9. Your data](09_your_data.ipynb) | What is in my table? | |
# | | [10. Worked example](10_worked_example.ipynb) | What does a careful analysis look like? | |
# | | [15. Messy series](15_messy_series.ipynb) | What is done about trends, seasons and gaps? | |
# | **V. The default method, measured** | [11. Default method](11_default_method.ipynb) | How does the default method work? | |
# | | [12. Peers](12_peers.ipynb) | How does it compare with other tools? | |
# | | [13. Failures](13_failures.ipynb) | When does it mislead? | |
# | | [14. Speed](14_speed.ipynb) | How large a problem can it take? | |
# | **VI. Extensions** | [16. Nonlinear links](16_nonlinear_links.ipynb) | Can nonlinear effects and interactions be found? | Section 5 |
# | | [17. Filtering networks](17_filtering_networks.ipynb) | Does LoGo do better with another graph? | Section 5 |
# | | [18. Cross mapping](18_cross_mapping.ipynb) | When is cross mapping, a method for chaotic systems, the better tool? | Section 5 |
#
# The first code cell of each notebook holds its parameters. Change them and run it again, or do so from a
# terminal: `causal-core reproduce --notebooks 00 -p q 20`.
#
# [Notebook 1](01_information.ipynb) begins with the quantity that is being measured.

# %% [markdown]
# ## References
#
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Barfuss, W., Massara, G. P., Di Matteo, T. and Aste, T. (2016). Parsimonious modeling with information filtering networks. *Physical Review E* 94(6), 062306. [doi:10.1103/PhysRevE.94.062306](https://doi.org/10.1103/PhysRevE.94.062306).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Gneiting, T. (2002). Nonseparable, stationary covariance functions for space-time data. *Journal of the American Statistical Association* 97(458), 590–600.
# - Granger, C. W. J. (1969). Investigating causal relations by econometric models and cross-spectral methods. *Econometrica* 37(3), 424–438. [doi:10.2307/1912791](https://doi.org/10.2307/1912791).
# - Haslett, J. and Raftery, A. E. (1989). Space-time modelling with long-memory dependence: assessing Ireland's wind power resource (with discussion). *Applied Statistics* 38(1), 1–50.
# - Pebesma, E. J. (2004). Multivariable geostatistics in S: the gstat package. *Computers & Geosciences* 30(7), 683–691.
# - Schreiber, T. (2000). Measuring information transfer. *Physical Review Letters* 85(2), 461–464. [doi:10.1103/PhysRevLett.85.461](https://doi.org/10.1103/PhysRevLett.85.461).
