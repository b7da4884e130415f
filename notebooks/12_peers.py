# %% [markdown]
# # 12. Is it better than what you would have used instead?
#
# A researcher with a table of time series has other tools at hand. This notebook compares four of
# them, which we call *peers*, with the default method of [notebook 11](11_default_method.ipynb). It
# also includes the three methods of Aste and Di Matteo (2017): LoGo (Barfuss et al., 2016), Glasso
# (Friedman et al., 2008) and ridge (Hoerl and Kennard, 1970). We begin with our own simulations,
# and go on to other people's data: simulated genes, markets and brain scans, and two real river
# networks.
#
# | peer | what it does | how we run it |
# |---|---|---|
# | **PCMCI** (Runge et al., 2019) | It first selects the likely sources of each variable with the PC algorithm, named after Peter Spirtes and Clark Glymour. Then it tests each link given the selected sources of both its ends, which it calls a test of momentary conditional independence (MCI). | The tigramite package, with partial correlations, lags from 1, and the level 1% for the selection (`pc_alpha=0.01`). |
# | **PCMCI+** (Runge, 2020) | It extends PCMCI to links within one time step. | The same, with lags from 0. We run it only in the two sections on such links, so elsewhere there are three peers. |
# | **VAR Granger** (Granger, 1969) | It fits a vector autoregression (VAR), which regresses each variable on the past of all variables. An $F$-test then asks whether all the coefficients of one source are zero. It needs more rows than a regression has coefficients. | statsmodels (Seabold and Perktold, 2010). |
# | **Lasso** (Tibshirani, 1996) | It fits the same regressions with a penalty that sets most coefficients to zero. The strength of the penalty is chosen by how well the fit predicts rows that were held out (cross-validation). We then apply $t$-tests to the coefficients that remain. | `LassoCV` of scikit-learn (Pedregosa et al., 2011), with five-fold cross-validation. |
#
# Every method sees the same series, and gives a p-value for each ordered pair of variables. Where a
# peer tests each lag separately, we take the pair's smallest p-value and correct it for the number
# of lags. All p-values then go through the procedure of Benjamini and Hochberg (1995) at a level of
# 5%. The default's constants were chosen on simulations like those below, with other random seeds,
# while each peer runs with one fixed setting. This favours the default.
#
# We use four measures. The first two judge the list of reported links. The other two judge how the
# p-values *rank* the pairs, so they do not depend on any threshold.
#
# | measure | definition | best value |
# |---|---|---|
# | **F1** | Twice the number of true links reported, divided by the number reported plus the number that exist. | 1 |
# | **false discovery rate** | The share of the reported links that are false, averaged over runs. A run that reports nothing counts as 0. | at most the 5% asked for |
# | **average precision** | Go down the ranking, and at each true link note what share of the pairs so far are true links. Take the mean of those shares. | 1; by chance, about the share of pairs that are linked |
# | **AUROC** | The area under the receiver operating characteristic curve. It is the probability that a randomly chosen true link is ranked above a randomly chosen unlinked pair. | 1; by chance, 0.5 |
#
# Other terms are on the [notation page](../docs/notation.md). The peers are an optional extra
# (`pip install ".[peers]"`), so their scores are stored with the project. With another seed they
# are run afresh if they are installed, and left out if not. Where the text describes a result, it
# describes the **stored results**.

# %% tags=["parameters"]
benchmark_folder = ""  # of the outside data; if empty, the stored scores are shown
seed = 2026

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from causal_study import display, style
from causal_study.benchmarks import comparison, outside, rivers, systems, within_step
from causal_study.running import paths, runner, store

style.use()
ORDER = ["auto", "pcmci", "pcmci+", "var", "lasso", "logo", "glasso", "ridge", rivers.SIZE_RULE]
LABELS = {"f1": "F1", "fdp": "false discovery rate", "average_precision": "average precision"}


def by_method(values):
    """A table with one column for each method."""
    table = values.unstack("method").rename_axis(index={"q": "rows"})
    return table[[method for method in ORDER if method in table]].rename(columns=style.label)


def by_measure(scores, labels):
    """One such table for each measure, stacked."""
    return pd.concat({label: by_method(scores[name]) for name, label in labels.items()})


def print_losses(table):
    """Name the best method in each row where it is not the default."""
    for (measure, *case), row in table.drop(LABELS["fdp"], level=0, errors="ignore").iterrows():
        if (gap := row.max() - row["Default"]) > 0.005:
            where = ", ".join(part if isinstance(part, str) else f"{part} rows" for part in case)
            print(f"{where}: {row.idxmax()} beats the default in {measure}, by {gap:.2f}.")


stored = store.read_about(paths.results() / "narrow_peers.npz")
for package in ("tigramite", "statsmodels", "scikit-learn"):
    print("The peers' scores were stored with", package, stored["versions"][package])
for peer, settings in stored["settings"]["peer_settings"].items():
    print(f"Settings of {style.label(peer)}:", settings)

# %% [markdown]
# ## Many variables, few rows
#
# We start with the paper's setting: the reference process of
# [notebook 4](04_process_and_tests.ipynb), with 100 variables, 100 links and 5 lags. A full VAR
# cannot be fitted, because each of its regressions has 500 coefficients. PCMCI is slow at this
# size, so we simulate only a few processes.

# %%
ours, theirs = comparison.wide(seed=seed)
print(runner.verify(ours, number=0, q=30, ignore=["seconds"]))
wide_rows = comparison.side_by_side(ours, theirs)
wide = comparison.summary(wide_rows).loc["reference"]
print(f"Each value is a mean over {wide_rows['number'].nunique()} processes.")
for method, seconds in wide_rows.groupby("method")["seconds"].mean().filter(["pcmci"]).items():
    print(f"{style.label(method)} took {seconds:.0f} seconds for each fit, on average.")

# %%
fig, axes = plt.subplots(1, 3, figsize=(10, 3.3))
methods = [m for m in ("auto", "pcmci", "lasso", "logo") if m in set(wide_rows["method"])]
for ax, (measure, label) in zip(axes, LABELS.items(), strict=True):
    for method in methods:
        ax.plot(wide[measure].xs(method, level="method"), **style.line(method))
    ax.set(xscale="log", xlabel="rows, q", ylabel=label, ylim=(-0.02, 1))
    ax.set_xticks(wide.index.levels[0], wide.index.levels[0])
    ax.minorticks_off()
axes[1].axhline(0.05, color="grey", linestyle=":")
axes[2].legend()
display.figure(fig, "peers_wide")

# %%
table = by_measure(wide, LABELS)
for ax in axes:
    for line in ax.lines[: len(methods)]:
        assert np.allclose(line.get_ydata(), table.loc[ax.get_ylabel(), line.get_label()])
print_losses(table)
display.table(table, 2)

# %% [markdown]
# The figure shows the default, the two peers that can run, and LoGo. The table adds Glasso and
# ridge. In the stored results the default has the highest F1 and the highest average precision at
# every length. Read the first two panels together, because a high F1 is worth less if the false
# discovery rate is far above the dotted 5%. Up to 50 rows, about 40% of the lasso's links are
# false. Its $t$-tests use the same rows that selected the coefficients, which makes their p-values
# too small. PCMCI's rate lies between 9% and 15%, and the default's between 3% and 6%.
#
# Up to 50 rows the paper's methods report few links, because their p-values are too large to pass
# the correction for multiple tests. Notebook 11 compares them under the paper's own rule, which has
# no such correction. Their average precision is unaffected by the correction, and at 20 rows LoGo
# and Glasso rank the pairs better than PCMCI does.
#
# ## Few variables
#
# With 15 variables and 3 lags, a regression of the VAR has 45 coefficients. It can be fitted at 200
# rows, but not at 30, where its cells are blank. Besides the reference process we use three from
# notebook 11. *Feedback* has weak links that may form loops. *All autocorrelated* also has series
# that depend strongly on their own past, and *equicorrelated noise* has shocks that are all
# correlated with each other.

# %%
ours, theirs = comparison.narrow(seed=seed)
print(runner.verify(ours, number=0, q=30, ignore=["seconds"]))
rows = comparison.side_by_side(ours, theirs)
narrow = comparison.summary(rows)
linked = narrow.dropna(subset="average_precision")
print(f"Each value is a mean over {rows['number'].nunique()} processes.")
table = by_measure(linked, LABELS)
print_losses(table)
display.table(table, 2)

# %% [markdown]
# The printed lines name the best method wherever it beats the default by more than 0.005. In the
# stored results these losses are all at 30 rows with weak links, where the best F1 of any method is
# about 0.2. Where the lasso is best, its false discovery rate is above 40%. The default's own rate
# is once well above the 5% asked for, at 15% on the autocorrelated series of 30 rows. At 200 rows
# the default has the highest F1, but on two of the four processes a peer is within 0.02 of it.
#
# Next come four of notebook 11's kinds of noise, which have no links at all. The table gives the
# share of runs that report any link, which should be at most about 5%.

# %%
alarms = by_method(narrow.drop(linked.index)["any_link"])
alarms.loc[("mean", ""), :] = alarms.mean()
display.table(alarms, 2)

# %% [markdown]
# Each cell rests on ten runs, so look at the last row. The default is near 5%, the paper's methods
# are below it, and all three peers are above it. [Notebook 11](11_default_method.ipynb) measures
# the default's rate on many more runs.
#
# ## Links within one time step
#
# Now 20 variables have 20 lagged links and 10 same-time links, which is the case that PCMCI+ was
# built for. PCMCI+ is told that there are 2 lags, while the default chooses the number itself. We
# score the two kinds of link separately. A same-time link counts as found whichever way it points.
# The first printed lines count the directions separately, over the 200 same-time links of all 20
# runs. A link that is missed, or found without a direction, is neither right nor wrong.

# %%
ours, theirs = within_step.planted(seed=seed)
print(runner.verify(ours, number=0))
rows = comparison.side_by_side(ours, theirs)
arrows = rows.query("kind == 'same time'").groupby("method")[["right_way", "wrong_way"]].sum()
for method, (right, wrong) in arrows.iterrows():
    print(
        f"{style.label(method)}: {right} same-time links point the right way, {wrong} the wrong way."
    )
table = by_measure(rows.groupby(["kind", "q", "method"])[list(LABELS)].mean(), LABELS)
print_losses(table)
display.table(table, 2)

# %% [markdown]
# On the lagged links the default has the higher F1, but about 9% of its links are false, while
# PCMCI+ keeps to the 5%. On the same-time links PCMCI+ is slightly ahead in F1, and it gives a
# correct direction to more of them.
#
# ## Other people's benchmarks
#
# Our own simulations share our assumptions, so we now turn to data that others made. The files are
# not ours to distribute. To score them afresh, give their folder as `benchmark_folder`. The page on
# [long runs](../docs/long-runs.md#outside-benchmarks) says where to find them.
#
# **None of the scores below is a blind test.** We looked at these genes, markets, rivers and scans
# while designing the default method. Its weights for hubs, its correction for suppressor variables,
# its treatment of hidden factors and its test of same-time links all respond to something seen
# here. The peers had no such advantage, and we did not tune them to these data.


# %%
def outside_scores(ours, theirs):
    """Computed afresh if the data are in `benchmark_folder`, and otherwise as stored."""
    if benchmark_folder and not ours.missing():
        return pd.concat([runner.afresh(each) for each in (ours, theirs) if not each.missing()])
    return pd.concat([store.read(each.path())[0] for each in (ours, theirs)])


def true_of_reported(groups):
    counts = groups[["true", "links"]].sum().astype(str)
    return by_method(counts["true"] + " of " + counts["links"])


experiments = {each.name: each for each in outside.experiments(benchmark_folder)}
rows = outside_scores(experiments["outside"], experiments["outside_peers"])

# %% [markdown]
# ### Simulated gene networks
#
# DREAM (Dialogue for Reverse Engineering Assessments and Methods) is a series of open challenges in
# systems biology. We use two networks from **DREAM3** (Prill et al., 2010; Marbach et al., 2010)
# and two from **DREAM4** (Schaffter et al., 2011). Each has 100 genes, simulated with nonlinear
# kinetics and measurement noise. The data are short trials of 21 time points, 46 of them in DREAM3
# and 10 in DREAM4. Every method uses 2 lags.
#
# VAR Granger is left out, because statsmodels fits only one unbroken series. The last column of the
# table is not computed here. It is the *published* AUROC of NAVAR (neural additive vector
# autoregression), a method based on neural networks. We take the better of its two variants in
# Table 2 of Bussmann et al. (2021).

# %%
genes = rows.query("family != 'finance'").groupby(["family", "network", "method"])
auroc = by_method(genes["auroc"].mean())
navar = auroc.index.get_level_values("network").map({"ecoli1": 0.715, "yeast2": 0.601})
print("AUROC:")
display.table(auroc.assign(**{"NAVAR (published)": navar}))

# %% [markdown]
# The default has the highest AUROC on all four networks. A good ranking does not yet give a
# reliable list, however. The next table shows how many of the reported links are in the true
# network.

# %%
display.table(true_of_reported(genes))

# %% [markdown]
# Between 15% and 46% of the default's links are false, where 5% was asked. Where the peers
# report links, 30% or more of theirs are false too. Glasso and LoGo report very few links, but most
# of those are true. A likely cause of the false links is that the genes are sampled slowly and
# measured with noise, so that indirect influences really do help to predict.
# [Notebook 13](13_failures.ipynb) shows the effect of each of these faults.
#
# ### Simulated markets
#
# Kleinberg (2013) simulated the daily returns of 25 portfolios, all of which respond to three
# hidden market factors. We use a market with 18 links between different portfolios (`20_1A`), one
# with 40 (`40_1_3`) and one with none (`nocause`). From each we take eight windows of 60 days and
# eight of 250 days, and every method uses 3 lags. The VAR cannot be fitted to 60 rows.

# %%
finance = rows.query("family == 'finance'").groupby(["network", "rows", "method"])
print("Average precision:")
display.table(by_method(finance["average_precision"].mean().dropna()))

# %% [markdown]
# At 60 rows the default ranks best. At 250 rows ridge is slightly better, by about 0.01. The likely
# reason is that ridge conditions on the present values of all the other portfolios, which together
# reveal the factors. LoGo does worst. Its sparse graph is filled by the strong correlations that
# the factors create, and has few edges left for links. [Notebook 17](17_filtering_networks.ipynb)
# tries other graphs on these markets.
#
# Here again are the true links among those reported, summed over the eight windows.

# %%
display.table(true_of_reported(finance))

# %% [markdown]
# The default reports the most true links in every market that has any. It is not free of false
# ones: at 250 rows, 13% of its links in `20_1A` are false, and it reports 20 links in the market
# that has none. Ridge reports almost no false links, but nothing at all from 60 rows. PCMCI, which
# assumes that there are no hidden common causes, reports about 2,000 false links or more in each
# market at 250 rows.
#
# ## Two real river networks
#
# Rivers are a rare case of real data with a known network, because water flows downhill. A true
# link runs from each gauge to the next gauge downstream.
#
# - **Danube.** The daily flow at 31 gauges in the upper Danube basin, measured by the Bavarian
#   Environment Agency and studied by Asadi et al. (2015). We use five windows of 100 days. In the
#   copy that we had, the columns were not aligned in time, and we realigned them by
#   cross-correlation. A gauge that is misaligned by a day would change its lagged links, so treat
#   these scores with care.
# - **Flood.** The flow at 42 gauges in Saxony during the flood of September 2024, from the
#   CausalRivers benchmark (Stein et al., 2025). We average the readings over three hours, which
#   gives about 250 rows.
#
# We first score the lagged links, exactly as for the genes and markets. Every method uses 2 lags.
# We add one of the naive baselines of Stein et al. (2025), which we call the *size rule*. It
# ignores time altogether, and links each gauge to every gauge with a larger mean flow.

# %%
river_rows = outside_scores(experiments["rivers"], experiments["rivers_peers"])
by_river = river_rows.groupby(["family", "method"])
measures = {"auroc": "AUROC", "average_precision": "average precision", "f1": "F1"}
table = by_measure(by_river[list(measures)].mean(), measures)
print_losses(table)
display.table(table, 2)

# %% [markdown]
# These networks are hard for every method, and the default often loses.
#
# - On the **Danube**, the best F1 of any method is 0.12. Glasso and ridge rank the pairs better
#   than the default on both measures, and all three peers have a slightly higher F1.
# - On the **flood**, the default has the best F1 and average precision, but nearly the worst AUROC.
#   Average precision depends mostly on the top of a ranking, and AUROC on all of it. So the default
#   puts some true links first, but ranks the rest poorly.
# - The **size rule** has the highest AUROC on both rivers, although it knows nothing about time.
#   Its low average precision shows that it is of little use as a list of links (exercise 2).
#
# For the flood there is also a *published* score. In the result files that accompany
# Stein et al. (2025), a VAR reaches an AUROC of about 0.83, which is above every value in our
# table. It was measured on groups of five gauges, with a reading every 15 minutes, so it is not
# directly comparable.
#
# Because we know the rivers, we can also ask *how* a reported link is wrong. The next table sorts
# the links by where they lead. For the Danube they are summed over the five windows.

# %%
counts = by_river[["links", "true", "further_downstream", "upstream"]].sum()
counts["other"] = counts["links"] - counts.drop(columns="links").sum(axis=1)
courses = {
    "links": "all links reported",
    "true": "to the next gauge downstream (true)",
    "further_downstream": "to a gauge further downstream",
    "upstream": "to a gauge upstream",
    "other": "to another branch",
}
display.table(by_measure(counts, courses).swaplevel().sort_index(level=0, sort_remaining=False))

# %% [markdown]
# On the Danube, only 7 of the default's 47 links are true. But 36 more lead further downstream, so
# they follow the water and skip a gauge. Slow sampling has this effect, if the water passes several
# gauges between two readings. On the flood, 15 of its 27 links are true, out of the 42 that exist.
# The peers find more true links on both rivers, at the price of many more false ones. Most of those
# join different branches, between which no water flows. The likely reason is rain, which is not in
# the data, and reaches the gauges with different delays.
#
# ## Same-time links in rivers and brain scans
#
# When sampling is slow, much of an influence arrives within one time step. So we now score the
# same-time links too, for the two methods that report them. We add **NetSim** (Smith et al., 2011),
# a simulation of functional magnetic resonance imaging (fMRI) of the brain. It has 15 regions, and
# we use two subjects with 200 scans each.
#
# The true networks do not say how fast a link acts. We therefore score each kind of link against
# the whole network, and the same-time links without regard to direction. PCMCI+ uses 2 lags. The
# default now chooses the number of lags itself, as it would for a user, so its lagged scores differ
# from those above.

# %%
rows = outside_scores(*within_step.recorded(benchmark_folder))
measures = LABELS | {"auroc": "AUROC"}
table = by_measure(rows.groupby(["family", "kind", "method"])[list(measures)].mean(), measures)
print_losses(table)
display.table(table, 2)

# %% [markdown]
# On the Danube and NetSim, the same-time links recover far more of the network than the lagged
# links do. There the default ranks the same-time pairs about as well as PCMCI+ does, but
# reports fewer of the true ones, so PCMCI+ has the higher F1. On the flood PCMCI+ has the higher F1
# too, but most of the same-time links of both methods are false.
#
# ## Nine real systems
#
# Last come nine real systems whose network is known, at least in part.
#
# | system | series | the true network | source |
# |---|---|---|---|
# | `lathe_probe`, `lathe_coolant` | on/off signals of a lathe's controller, run against a simulated machine | its engineers' graph | causRCA |
# | `services` | the latency of 35 microservices | who calls whom | PetShop |
# | `web_server`, `storm` | metrics of servers | experts' graphs | EasyVista |
# | `dna_repair` | 8 genes of *E. coli* after ultraviolet light | the textbook's network, model-labelled | Ronen et al. (2002) |
# | `air`, `traffic`, `chickenpox` | pollution, speeds and cases at many places | nearness, without direction | CausalTime, T-GCN, PyTorch Geometric Temporal |
#
# We set two tasks. *Arrows* ranks the ordered pairs by `net.evidence`. *Pairs* ignores direction, and ranks by `net.coupling`, which adds
# up the lagged and the same-time evidence, in the spirit of Geweke (1982). The rivals are three plain baselines: the lagged correlation, a
# VAR with a ridge penalty, and the partial correlation of that VAR's residuals. From each long series we also take three stretches
# of 100 rows. The experts' graphs may be incomplete, nearness favours plain correlation, and we chose the formula of
# `coupling` with these systems in view.

# %%
experiment = systems.experiment(benchmark_folder)
is_here = benchmark_folder and not experiment.missing()
real = runner.afresh(experiment) if is_here else store.read(experiment.path())[0]
real["rows"] = np.where(real["stretch"] < 0, "all rows", "100 rows")
real["method"] = real["method"].replace({"auto": "Default"})
ranked = real.query("task in ['arrows', 'pairs']")
print("Average precision, as a mean over the systems:")
display.table(ranked.pivot_table("score", ["task", "method"], "rows"), 2)

# %%
whole = ranked.query("stretch < 0").pivot_table("score", ["task", "system"], "method")
rivals = whole.drop(columns=["Default", "chance"])
by_system = whole[["chance", "Default"]].assign(**{"the best baseline there": rivals.max(axis=1)})
direction = real.query("task == 'direction' and stretch < 0")["score"].mean()
totals = real.groupby("task")["score"].sum()
right, wrong = totals["same-time arrows, right"], totals["same-time arrows, wrong"]
print(f"A true link outranks its reverse {direction:.0%} of the time.")
print(f"Same-time arrows on true links: {right:.0f} the right way, {wrong:.0f} the wrong way.")
display.table(by_system, 2)

# %% [markdown]
# **On the arrows we lose.** With all rows the ridge VAR and even the lagged correlation rank them better than the default does, most
# clearly on the lathe and the genes. **With 100 rows nobody wins**: every method is close to chance. The default puts a true link above
# its reverse little more often than a coin would. Its same-time arrows are no better, so `net.plot()` draws them without heads.
#
# These systems are mostly sampled more slowly than they act. What can be known is then who is connected, and seldom
# which way. On that task `net.coupling` is level with the best baseline on whole series, and a little ahead on short ones.
#
# ## What we learned
#
# - With many variables and few rows of our reference process, the default has a higher F1 than the
#   peers, and unlike them it stays near the false discovery rate asked for.
# - With few variables and many rows, the peers come closer. Where links are weak and rows are few,
#   a peer can have the higher F1, usually with many false links.
# - On simulated genes the default ranks the pairs best, but up to half of its links are false.
# - On simulated markets it ranks about as well as ridge at 250 rows, and better at 60. It reports
#   some false links, even where there are no true ones.
# - On real rivers no method recovers the network from lagged links. The default loses to several
#   methods on the Danube, and a rule that ignores time has a higher AUROC than any of them. For
#   same-time links, PCMCI+ has the higher F1.
# - On nine real systems, plain baselines rank the arrows better. Use `net.coupling` there, and
#   distrust directions.
#
# ## Exercises
#
# 1. The first comparison rests on only six processes. Could the default's lead in F1 over the next
#    best method be chance? Use the fact that all methods saw the same series.
# 2. The Danube has 31 gauges and 30 true links. Suppose that no two gauges have the same mean flow,
#    and that every true link leads to a gauge with a larger one. Work out the AUROC and the average
#    precision of the size rule.
#
# ## Solutions
#
# **1.** Take the difference in F1 within each process, which removes the variation between easy and
# hard processes. Then compare the mean difference with its standard error. In the stored results
# the lead is more than four standard errors at every length up to 50 rows, which chance is unlikely
# to explain. At 200 rows it is less than two, and could be chance.

# %%
f1 = wide_rows.query("correction == 'fdr'").pivot_table("f1", ["q", "number"], "method")
leads = {}
for q, runs in f1.groupby("q"):
    rival = runs.drop(columns="auto").mean().idxmax()
    difference = runs["auto"] - runs[rival]
    assert np.isclose(difference.mean(), wide.loc[(q, "auto"), "f1"] - wide.loc[(q, rival), "f1"])
    leads[f"{q} rows"] = style.label(rival), difference.mean(), difference.sem()
display.table(
    pd.DataFrame.from_dict(leads, "index", columns=["next best", "lead", "standard error"])
)

# %% [markdown]
# **2.** The rule reports one direction of every pair, which makes 465 of the 930 ordered pairs.
# These include all 30 true links, and 435 of the 900 unlinked pairs. A true link is ranked above
# the other 465 unlinked pairs, and ties with those 435. A tie counts as one half, so the AUROC is
# $(465 + 435/2)/900 \approx 0.76$. The average precision is only $30/465 \approx 0.06$. When links
# are rare, a respectable AUROC can thus go with a list in which nearly every link is false.

# %%
growing_flows, one_river = np.arange(31.0)[None], np.eye(31, k=1, dtype=bool)
result = comparison.ranking(rivers.size_rule(growing_flows), one_river)
assert np.isclose(result["auroc"], (465 + 435 / 2) / 900)
assert np.isclose(result["average_precision"], 30 / 465)
print(f"AUROC {result['auroc']:.2f}, average precision {result['average_precision']:.2f}")

# %% [markdown]
# Next: [where all of these methods fail](13_failures.ipynb).

# %% [markdown]
# ## References
#
# - Asadi, P., Davison, A. C. and Engelke, S. (2015). Extremes on river networks. *The Annals of Applied Statistics* 9(4), 2023–2050. [doi:10.1214/15-AOAS863](https://doi.org/10.1214/15-AOAS863).
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Barfuss, W., Massara, G. P., Di Matteo, T. and Aste, T. (2016). Parsimonious modeling with information filtering networks. *Physical Review E* 94(6), 062306. [doi:10.1103/PhysRevE.94.062306](https://doi.org/10.1103/PhysRevE.94.062306).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Bussmann, B., Nys, J. and Latré, S. (2021). Neural additive vector autoregression models for causal discovery in time series. In *Discovery Science*. [arXiv:2010.09429](https://arxiv.org/abs/2010.09429).
# - Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance estimation with the graphical lasso. *Biostatistics* 9(3), 432–441. [doi:10.1093/biostatistics/kxm045](https://doi.org/10.1093/biostatistics/kxm045).
# - Geweke, J. (1982). Measurement of linear dependence and feedback between multiple time series. *Journal of the American Statistical Association* 77(378), 304–313. [doi:10.1080/01621459.1982.10477803](https://doi.org/10.1080/01621459.1982.10477803).
# - Granger, C. W. J. (1969). Investigating causal relations by econometric models and cross-spectral methods. *Econometrica* 37(3), 424–438. [doi:10.2307/1912791](https://doi.org/10.2307/1912791).
# - Hoerl, A. E. and Kennard, R. W. (1970). Ridge regression: biased estimation for nonorthogonal problems. *Technometrics* 12(1), 55–67.
# - Kleinberg, S. (2013). *Causality, Probability, and Time*. Cambridge University Press.
# - Marbach, D., Prill, R. J., Schaffter, T., Mattiussi, C., Floreano, D. and Stolovitzky, G. (2010). Revealing strengths and weaknesses of methods for gene network inference. *Proceedings of the National Academy of Sciences* 107(14), 6286–6291. [doi:10.1073/pnas.0913357107](https://doi.org/10.1073/pnas.0913357107).
# - Pedregosa, F., Varoquaux, G., Gramfort, A., Michel, V., Thirion, B., Grisel, O. et al. (2011). Scikit-learn: machine learning in Python. *Journal of Machine Learning Research* 12, 2825–2830.
# - Prill, R. J., Marbach, D., Saez-Rodriguez, J., Sorger, P. K., Alexopoulos, L. G., Xue, X., Clarke, N. D., Altan-Bonnet, G. and Stolovitzky, G. (2010). Towards a rigorous assessment of systems biology models: the DREAM3 challenges. *PLoS ONE* 5(2), e9202. [doi:10.1371/journal.pone.0009202](https://doi.org/10.1371/journal.pone.0009202).
# - Ronen, M., Rosenberg, R., Shraiman, B. I. and Alon, U. (2002). Assigning numbers to the arrows: parameterizing a gene regulation network by using accurate expression kinetics. *Proceedings of the National Academy of Sciences* 99(16), 10555–10560.
# - Runge, J. (2020). Discovering contemporaneous and lagged causal relations in autocorrelated nonlinear time series datasets. In *Proceedings of the 36th Conference on Uncertainty in Artificial Intelligence*, PMLR, 1388–1397. [arXiv:2003.03685](https://arxiv.org/abs/2003.03685).
# - Runge, J., Nowack, P., Kretschmer, M., Flaxman, S. and Sejdinovic, D. (2019). Detecting and quantifying causal associations in large nonlinear time series datasets. *Science Advances* 5(11), eaau4996. [doi:10.1126/sciadv.aau4996](https://doi.org/10.1126/sciadv.aau4996).
# - Schaffter, T., Marbach, D. and Floreano, D. (2011). GeneNetWeaver: in silico benchmark generation and performance profiling of network inference methods. *Bioinformatics* 27(16), 2263–2270.
# - Seabold, S. and Perktold, J. (2010). Statsmodels: econometric and statistical modeling with Python. In *Proceedings of the 9th Python in Science Conference*, 92–96.
# - Smith, S. M., Miller, K. L., Salimi-Khorshidi, G., Webster, M., Beckmann, C. F., Nichols, T. E., Ramsey, J. D. and Woolrich, M. W. (2011). Network modelling methods for FMRI. *NeuroImage* 54(2), 875–891. [doi:10.1016/j.neuroimage.2010.08.063](https://doi.org/10.1016/j.neuroimage.2010.08.063).
# - Stein, G., Shadaydeh, M., Blunk, J., Penzel, N. and Denzler, J. (2025). CausalRivers: scaling up benchmarking of causal discovery for real-world time-series. In *International Conference on Learning Representations*. [arXiv:2503.17452](https://arxiv.org/abs/2503.17452).
# - Tibshirani, R. (1996). Regression shrinkage and selection via the lasso. *Journal of the Royal Statistical Society, Series B* 58(1), 267–288.
