# %% [markdown]
# # 15. What happens to a real table with all its faults?
#
# The tests of Aste and Di Matteo (2017), like any test of Granger causality (Granger, 1969), assume
# that the series are **stationary**: their means, variances and correlations do not change with
# time. Real series grow, jump, follow the seasons and have missing values. Our default method
# therefore **prepares** each series before it looks for links.
#
# In this notebook we watch it do so on fifty years of the US economy. Then we damage that table on
# purpose, one fault at a time, and see whether the answer changes. Last, we turn from one long
# series to studies of many people, replicates and treatments. The page on
# [notation and terms](../docs/notation.md) collects the words that all the notebooks share.
#
# The text describes the results at the default parameters. If you change `alpha` or `seed`, go by
# the printed output.

# %% tags=["parameters"]
alpha = 0.05  # false discovery rate at which links are tested
seed = 0  # of the random damage

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import causal_core as cc
from causal_study import display, style
from causal_study.benchmarks import designs, messy
from causal_study.running import paths
from causal_study.running.parameters import as_meant
from causal_tool.methods.default.centring import within_groups
from causal_tool.runtime.team import Team

style.use()
warnings.simplefilter("ignore", cc.DataWarning)  # each result keeps its own, and we print those
alpha = as_meant(alpha)


def link_names(net):
    return list(net.links["source"] + " -> " + net.links["target"])


def print_links_and_warnings(net):
    print("Lagged links:", ", ".join(link_names(net)) or "none")
    for text in net.warnings:
        print(textwrap.fill(f"Warning: {text}", 100, subsequent_indent="  "))


# %% [markdown]
# ## The numbers as they are
#
# The table has one row for each quarter from 1959 to 2009. It comes from the Federal Reserve Bank
# of St. Louis and the US Bureau of Labor Statistics, as compiled for the package statsmodels
# (Seabold and Perktold, 2010); see the [sources and terms](../data/README.md). *Output* is the
# gross domestic product, *government* is federal spending, *prices* is the consumer price index,
# *money* is the money supply, and *interest* is the rate on three-month Treasury bills. We leave
# out two further columns, inflation and the real interest rate, because they are computed from the
# others.
#
# A **lagged link** from a source to a target means that the past of the source improves the
# forecast of the target. Links are tested at a **false discovery rate** of `alpha`
# (Benjamini and Hochberg, 1995): on average, at most that share of the reported links should be
# false. We first turn the preparation off.

# %%
names = {
    "realgdp": "output",
    "realcons": "consumption",
    "realinv": "investment",
    "realgovt": "government",
    "realdpi": "income",
    "cpi": "prices",
    "m1": "money",
    "tbilrate": "interest",
    "unemp": "unemployment",
    "pop": "population",
}
levels = pd.read_csv(paths.sample("us_macro"), index_col="date", parse_dates=True)
levels = levels[list(names)].rename(columns=names)

print_links_and_warnings(cc.discover(levels, prepare="none", alpha=alpha))

# %% [markdown]
# We get one link and three warnings. The first warning names two ways in which a series can fail to
# be stationary. A **trend** is a mean that changes steadily with time. A series with a **unit
# root** has no level to return to, because each random change stays in it for good. The simplest
# example is the **random walk**, $x_t = x_{t-1} + u_t$, where $u_t$ is independent noise. Two
# unrelated series of either kind often look strongly correlated, which is known as **spurious
# regression** (Granger and Newbold, 1974).
#
# The second warning is about a yearly cycle in the population figures. The third says that several
# series are almost perfectly predicted by their own past, as a steadily growing series is.
#
# ## What the preparation does
#
# Now we run the same call with the preparation on, which is the default. `net.preparation` says
# what was done to each variable, and why.

# %%
net = cc.discover(levels, alpha=alpha)
display.table(net.preparation[["done", "why"]])

# %% [markdown]
# Three operations appear in the table.
#
# - **Log.** The series is replaced by its logarithm, which turns growth by a steady percentage into
#   growth by a steady amount. It is taken if it makes the data clearly more probable under a model
#   with noise of constant variance, as in Box and Cox (1964). This happens when a series fluctuates
#   more where its level is higher. The logarithm is that of the distance from a floor, which is
#   estimated too. So adding a constant to a series changes nothing.
# - **Differenced.** The series is replaced by its change from one row to the next, $x_t - x_{t-1}$,
#   which removes a unit root. This is done if a random walk describes the series better than
#   fluctuations around a trend do, which is also the question in the test of
#   Dickey and Fuller (1979). The population is differenced twice, because its changes still behave
#   like a random walk. The difference of a logarithm is a growth rate, which is what an economist
#   would analyse for most of these series.
# - **Season removed.** A pattern that repeats every four quarters is subtracted. The table
#   describes it by the sine waves that make it up, with periods of 4 and 2 quarters.
#
# A saved network holds the series as they were analysed, so we can compare them with the originals.
# One number sums up the change: the **autocorrelation** at lag 1, which is the correlation of a
# series with its own previous value.

# %%
analysed = np.load(net.save(paths.output() / "economy") / "series.npy")
analysed = pd.DataFrame(analysed, levels.index, net.variables)
analysed /= analysed.std()

# %%
shown = ["consumption", "prices", "interest", "population"]
years = levels.index.year + (levels.index.month - 1) / 12
fig, axes = plt.subplots(2, len(shown), figsize=(10, 4), sharex=True)
autocorrelations = {}
for (above, below), name in zip(axes.T, shown, strict=True):
    (original,) = above.plot(years, levels[name], lw=1, color="0.2")
    (prepared,) = below.plot(years, analysed[name], lw=0.8, color="#0072B2")
    above.set_title(name)
    below.set_xlabel("year")
    autocorrelations[name] = {
        "original": pd.Series(original.get_ydata()).autocorr(),
        "prepared": pd.Series(prepared.get_ydata()).autocorr(),
    }
axes[0, 0].set_ylabel("original")
axes[1, 0].set_ylabel("prepared\n(standard deviations)")
print("Autocorrelation at lag 1:", display.table(pd.DataFrame(autocorrelations), 2), sep="\n")
display.figure(fig, "messy_prepared")

# %% [markdown]
# The original series, in the upper row, have autocorrelations close to 1. The prepared series, in
# the lower row, fluctuate around zero, and their autocorrelations are smaller. That of prices stays
# highest, because the growth rate of prices is inflation, which was high for years on end in the
# 1970s. The variance of the prepared series still changes from one decade to another, which the
# default method corrects for when it tests a link ([notebook 11](11_default_method.ipynb)).
#
# Not every automatic choice is the one that a specialist would make. An economist would take the
# plain changes of the two rates, and would measure output's logarithm from zero. Exercise 2 overrules
# two such choices.
#
# Here is the network of the prepared series.

# %%
print_links_and_warnings(net)
print(f"Leads: {len(net.leads)}.")
same_time = net.same_time["a"] + np.where(net.same_time["directed"], " -> ", " - ")
print(textwrap.fill("Same-time links: " + ", ".join(same_time + net.same_time["b"]), 100))

# %%
display.figure(net.plot().figure, "messy_network")

# %% [markdown]
# The coloured arrows are the lagged links, and a wider arrow means a larger transfer entropy
# (Schreiber, 2000), that is, a larger gain in the forecast. The widest says that a rise in
# consumption is followed by a rise in investment. The grey lines are **same-time links**: they join
# series whose forecast errors in the same quarter are correlated, even after the other series are
# taken into account.
#
# The number of links also depends on the choice of **conditioning**, which means the variables that are held fixed
# while a link is tested. With `conditioning="past"`, they are the past values of the other series.
# The default, `"all"`, also holds fixed what the other series do in the same quarter as the target.
# The *leads* that are counted above have a link under the first choice, but not under the second.
# The reverse can happen too, because holding more variables fixed removes noise from the target.
#
# ## One fault at a time
#
# The preparation also deals with three faults that we have not met yet. It subtracts a sudden shift
# of the level, and it treats an isolated outlier as a missing value. A missing value is replaced by
# a forecast where its series is the source, and its row is left out where the series is the target.
#
# We now treat the prepared series as a clean table, and add to it, one at a time, the faults that
# [notebook 11](11_default_method.ipynb) adds to simulated series. Sizes are in standard deviations
# of the clean series.
#
# | fault | what is done to each series |
# |---|---|
# | clean | Nothing. |
# | trend | A straight line is added, which typically rises or falls by 6 over the whole table. |
# | level shift | A jump, typically of size 2, is added at a date that all series share. |
# | season | A random pattern that repeats every 12 rows is added. |
# | random walks | The series is replaced by its cumulative sum. |
# | skewed | The series is replaced by its exponential. |
# | spikes | About 1% of the values become outliers, by adding or subtracting 12. |
# | gaps | About 4% of the values go missing. |
# | late starts | About one series in five loses its first rows, up to half of them. |
# | a fault in each | The series take turns to get a trend, a shift, a cumulative sum, skew, spikes or gaps. |
#
# The true network of the economy is unknown, so we ask a simpler question: is the answer the same
# as it was without the damage? We follow the strongest link by its **evidence**, which is
# $-\log_{10}$ of its p-value, so that an evidence of 6 means a p-value of one in a million. Because
# 90 pairs are tested, a link needs an evidence of about 3 to be reported. Each table is analysed
# with and without the preparation. We also count the **new links**, which an analysis finds in the
# damaged table but not in the clean one.

# %%
clean = analysed.dropna()
results = {}
for fault, damage in messy.FAULTS.items():
    if "factor" in fault:  # A hidden factor is shared by many series, and no fault of one.
        continue
    damaged = clean.copy()
    damaged[:] = damage(np.random.default_rng(seed), clean.to_numpy())
    for label, prepare in {"prepared": "auto", "not prepared": "none"}.items():
        results[fault, label] = cc.discover(damaged, prepare=prepare, alpha=alpha)

strongest = results["clean", "prepared"].evidence.stack().idxmax()
outcomes = {
    (fault, label): {
        "evidence for the strongest link": result.evidence.stack().get(strongest, 0),
        "new links": len(set(link_names(result)) - set(link_names(results["clean", label]))),
    }
    for (fault, label), result in results.items()
}
print("The strongest link:", " -> ".join(strongest))
display.table(pd.DataFrame(outcomes).T.astype({"new links": int}).unstack(sort=False), 1)

# %% [markdown]
# A fault can do harm in two ways. It can hide a link, and it can create links.
#
# The two columns of evidence show the first. Without the preparation, a trend, a season, a cumulative
# sum, skew or spikes take the evidence below 3, so the link is lost. With the preparation it stays
# above 6 under all five. With a fault in each series the preparation does not help: the evidence is
# a little higher without it.
#
# The two columns of new links show the second kind of harm. The preparation prevents the links that
# a trend creates, and some of those that come with a level shift or a season. Under most faults,
# though, one or two new links appear with it. So the preparation protects a strong link better than
# it protects the list as a whole. This is one table with one draw of each fault; notebook 11
# averages over many simulated ones.
#
# ## What the preparation cannot mend
#
# Real series have many weak dependences, and a link whose p-value is near the threshold of the test
# can appear or vanish with a small change in the data. To measure this, we drop up to five rows
# from the start or the end of a table, in four ways, and compare each network with that of the
# whole table. The **overlap** of two networks, also known as their Jaccard index, is the number of
# links that both have, divided by the number that at least one has. It is 1 if they are identical,
# and 0 if they share no link.
#
# We do this for the economy, and for a brain scan by functional magnetic resonance imaging, which
# comes with the package nitime (Rokem et al., 2009). The scan's series are smooth and strongly
# correlated with each other.


# %%
def overlap(table, **options):
    whole = set(link_names(cc.discover(table, alpha=alpha, **options)))
    shortened = (table[1:], table[:-2], table[3:], table[:-5])
    others = [set(link_names(cc.discover(part, alpha=alpha, **options))) for part in shortened]
    shares = [len(whole & other) / max(len(whole | other), 1) for other in others]
    return len(whole), np.mean(shares)


tables = {"economy": levels, "brain scan": pd.read_csv(paths.sample("fmri_regions"))}
overlaps = pd.DataFrame(
    [
        (name, conditioning, *overlap(table, conditioning=conditioning))
        for name, table in tables.items()
        for conditioning in ("all", "past")
    ],
    columns=["table", "conditioning", "links in the whole table", "mean overlap"],
)
display.table(overlaps, 2, index=False)

# %% [markdown]
# No mean overlap reaches 1, although at most 2.5% of the rows were dropped. It is lowest for the
# brain scan under the default conditioning: of the links that either network has, only half are in
# both. When two possible sources are strongly correlated, a few rows can decide which of them gets
# the link. In both tables `conditioning="past"` gives the more stable network.
#
# So do not interpret every link of such a list. Run `net.bootstrap()`, which repeats the analysis
# on resampled data, and report the links that most resamples contain. Exercise 3 does this.
#
# ## The design of a study
#
# Many studies are not one long series. A **trial** is a stretch of rows inside which one row may be
# lagged on another, such as one day of a diary. A **subject** is whoever has a level of their own,
# such as the person who keeps the diary. An **input** is a driver that the other series cannot
# affect, such as a drug. We simulate four common designs. Each has six series, `a` to `f`, that keep
# half of their last value, and the only link among them is from `a` to `b`.
#
# | design | the data | the naive analysis |
# |---|---|---|
# | panel | 1,000 people answer in 6 waves. A person who is high in one series tends to be high in all. | Pool the rows, or centre each person on their own mean. |
# | diaries | 40 such people answer 5 prompts on each of 15 days. | Centre each day. |
# | replicates | 30 cultures follow one irregular course, and are sampled at 8 uneven times. | Pool the rows. |
# | treatment | 6 mice each get a drug for 8 of 40 days, which lowers `a` a day later. | Centre each mouse, and take the drug as one more series. |
#
# The naive analysis is a plain regression of each series on the last value of all of them, which is
# ridge without a penalty. The default method is told nothing, except that the drug is an input. We
# count the links over five simulated studies of each design.

# %%
regression = {"method": "ridge", "gamma": 0, "conditioning": "past"}
centred = regression | {"transform": "center"}
analyses = {
    ("panel", "rows pooled"): (designs.panel, regression),
    ("panel", "people centred"): (designs.panel, centred),
    ("panel", "default"): (designs.panel, {}),
    ("diaries", "days centred"): (designs.diaries, centred),
    ("diaries", "default"): (designs.diaries, {}),
    ("replicates", "rows pooled"): (designs.replicates, regression),
    ("replicates", "default"): (designs.replicates, {}),
    ("treatment", "mice centred"): (designs.treated, centred),
    ("treatment", "default"): (designs.treated, {"inputs": ["drug"]}),
}
counts, designed = {}, {}
for (design, analysis), (simulate, options) in analyses.items():
    studies = [simulate(np.random.default_rng([seed, run])) for run in range(5)]
    nets = [cc.discover(study, 1, alpha=alpha, **options) for study in studies]
    found = [name for each in nets for name in link_names(each)]
    false = [name for name in found if name not in ("a -> b", "drug -> a")]
    counts[design, analysis] = {
        "a -> b": found.count("a -> b"),
        "b -> a": found.count("b -> a"),
        "all false links": len(false),
    }
    designed[design] = nets[0]
display.table(pd.DataFrame(counts).T)

# %% [markdown]
# Every analysis finds the true link in all five studies. They differ in what they add to it. Pooling
# adds twenty false links or more to each study, out of 29 that are possible. Centring adds fewer, but
# in the panel and the diaries it always reports the true link in reverse too. The default method
# reports two false links in all twenty studies.
#
# **Pooling** mistakes what rows have in common for a link. If a person's `c` was high in the last
# wave, that person is probably high in everything, so `c` seems to predict `d`. The shared course of
# the replicates does the same across time. The cure is to compare like with like: to subtract each
# subject's mean, or the mean of the replicates at each time. The default method does either only
# where an analysis of variance shows that the means differ, and it says what it did.

# %%
for each in designed.values():
    [line] = [note for note in each.notes if note.startswith("Design")]
    print(textwrap.fill(line, 100, subsequent_indent="  "))

# %% [markdown]
# **Centring** has a fault of its own, which Nickell (1981) described. A person's mean includes their
# later values. Suppose that `a` gets a positive shock. Then `b` rises afterwards, which raises the
# mean of `b`, and so lowers the centred `b` *before* the shock. A low `b` now seems to announce a
# high `a`. The error is of the order of one over the rows of each subject, and more subjects only
# make it more significant. It shows most plainly in the slope of a series on its own last value.

# %%
slopes = {}
for waves in (3, 6, 12, 50):
    study = designs.panel(np.random.default_rng(seed), 1000, waves)
    windows = cc.discover(study, 1)._analysis.windows()  # the present of 6 series, then their past
    plain = windows.Z - pd.DataFrame(windows.Z).groupby(windows.groups["level"]).transform("mean")
    corrected = within_groups(windows, Team()).Z * plain.std().to_numpy()
    slopes[f"{waves} waves"] = {
        name: np.diag(np.linalg.lstsq(Z[:, 6:], Z[:, :6])[0]).mean()
        for name, Z in {"centred": plain.to_numpy(), "corrected": corrected}.items()
    }
display.table(pd.DataFrame(slopes), 2)

# %% [markdown]
# The true slope is 0.5. After centring it is far too low, and with three waves it even has the wrong
# sign. The size of the error follows from how the series respond to a shock, which the data
# themselves show. So the default method computes the error, adds it back, and repeats this until
# the slopes settle, much as Breitung et al. (2022) do. With three waves the result is still unsteady,
# and the method warns of that. It centres the diaries by person, with 75 rows each, because the
# days of one person share their level.
#
# The course that replicates share may be the very response that you study. The links then say only
# how a replicate's departures from that course spread. To ask what drives the course itself, vary
# the treatment between the replicates, and name it as an input. The manual has a table
# [from a design to its arguments](../docs/input.md#the-design-of-a-study).
#
# ## Exercises
#
# 1. Simulate 200 independent random walks of 200 steps. For each pair, correlate one walk with the
#    next value of the other. Between independent white noises of $n$ rows, 5% of such correlations
#    exceed $1.96 / \sqrt n$ in size. What share do here, before and after differencing?
# 2. Use the argument `transform` of `discover` to analyse the growth rate of output
#    (`"log-difference"`), and the plain changes of the interest rate (`"difference"`). Output is by
#    definition a sum that includes consumption and investment. Do the same-time links now show
#    this?
# 3. Which of the economy's lagged links would you report after a bootstrap?
#
# ## Solutions
#
# **1.** We count over the pairs of different series.


# %%
def share_significant(series):
    n, p = len(series) - 1, series.shape[1]
    correlations = np.corrcoef(series[:-1].T, series[1:].T)[:p, p:]
    return np.mean(np.abs(correlations[~np.eye(p, dtype=bool)]) > 1.96 / np.sqrt(n))


walks = np.random.default_rng(0).standard_normal((200, 200)).cumsum(axis=0)
of_walks, of_changes = share_significant(walks), share_significant(np.diff(walks, axis=0))
print(
    f"Significant correlations: {of_walks:.0%} for the walks, {of_changes:.0%} for their changes."
)
assert of_walks > 0.75 and abs(of_changes - 0.05) < 0.01

# %% [markdown]
# Most pairs of walks look related, although none is. The rule assumes $n$ independent rows, and the
# rows of a random walk are far from independent. Differencing gives back the independent steps, and
# with them the 5%.
#
# **2.** A dictionary gives the columns that it names a transform of their own. The other columns
# are prepared as before.

# %%
overruled = cc.discover(levels, transform={"output": "log-difference", "interest": "difference"})
print("Lagged links:", ", ".join(link_names(overruled)))
with_output = overruled.same_time.query("a == 'output' or b == 'output'")
assert {*with_output["a"], *with_output["b"]} == {
    "output",
    "consumption",
    "investment",
    "government",
}
display.table(overruled.same_time[["a", "b", "correlation", "directed"]], 2, index=False)

# %% [markdown]
# They do. Each row is a same-time link between `a` and `b`, and output is joined to exactly its three
# parts in the table: investment, consumption and federal spending. Where `directed` is true, `a` acts
# on `b`. Only the link from consumption gets the direction that the definition says. The link from
# consumption to investment is still the strongest lagged one, while some of the weaker links have
# changed.
#
# **3.** The **block bootstrap** (Künsch, 1989) builds new tables from runs of consecutive rows,
# drawn at random with replacement. The **stability** of a link is the share of those tables in
# which it is found again.

# %%
resampled = cc.discover(levels).bootstrap(40, workers=1)
stable = resampled.links.query("stability > 0.5")
assert stable[["source", "target"]].values.tolist() == [["consumption", "investment"]]
display.table(resampled.links[["source", "target", "lag", "stability"]], 2, index=False)

# %% [markdown]
# Only the link from consumption to investment is found in most resamples, so it is the one to
# report. A resample repeats some rows and omits about a third of them, so a link that only just
# passed the test gets a low stability. The other links may be real, but these data do not
# establish them.
#
# ## What we learned
#
# - The preparation is decided for each series, and `net.preparation` says what it did. Read it. If
#   you know better, say so with `transform=`, or turn the preparation off with `prepare="none"`.
# - It kept the strongest link of this table under trends, seasons, skew and spikes, each of which
#   hid that link otherwise.
# - It does not make weak links stable. They come and go with a fault, a transform or a few rows, so
#   check them with a bootstrap.
# - Levels of subjects and a course that replicates share make false links, and so does centring a
#   few rows. Read the line on the design, and name treatments with `inputs=`.
#
# Next: [links that are not straight lines](16_nonlinear_links.ipynb).

# %% [markdown]
# ## References
#
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Box, G. E. P. and Cox, D. R. (1964). An analysis of transformations. *Journal of the Royal Statistical Society, Series B* 26(2), 211–252.
# - Breitung, J., Kripfganz, S. and Hayakawa, K. (2022). Bias-corrected method of moments estimators for dynamic panel data models. *Econometrics and Statistics* 24, 116–132.
# - Dickey, D. A. and Fuller, W. A. (1979). Distribution of the estimators for autoregressive time series with a unit root. *Journal of the American Statistical Association* 74(366), 427–431. [doi:10.1080/01621459.1979.10482531](https://doi.org/10.1080/01621459.1979.10482531).
# - Granger, C. W. J. (1969). Investigating causal relations by econometric models and cross-spectral methods. *Econometrica* 37(3), 424–438. [doi:10.2307/1912791](https://doi.org/10.2307/1912791).
# - Granger, C. W. J. and Newbold, P. (1974). Spurious regressions in econometrics. *Journal of Econometrics* 2(2), 111–120. [doi:10.1016/0304-4076(74)90034-7](https://doi.org/10.1016/0304-4076%2874%2990034-7).
# - Künsch, H. R. (1989). The jackknife and the bootstrap for general stationary observations. *The Annals of Statistics* 17(3), 1217–1241. [doi:10.1214/aos/1176347265](https://doi.org/10.1214/aos/1176347265).
# - Nickell, S. (1981). Biases in dynamic models with fixed effects. *Econometrica* 49(6), 1417–1426.
# - Rokem, A., Trumpis, M. and Perez, F. (2009). Nitime: time-series analysis for neuroimaging data. In *Proceedings of the 8th Python in Science Conference*, 68–75.
# - Schreiber, T. (2000). Measuring information transfer. *Physical Review Letters* 85(2), 461–464. [doi:10.1103/PhysRevLett.85.461](https://doi.org/10.1103/PhysRevLett.85.461).
# - Seabold, S. and Perktold, J. (2010). Statsmodels: econometric and statistical modeling with Python. In *Proceedings of the 9th Python in Science Conference*, 92–96.
