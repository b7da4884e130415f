# %% [markdown]
# # What leads what in the US economy, and what does that prove?
#
# We take fifty years of quarterly figures from the raw file to a conclusion that we could defend. On the way we
# answer a referee's four questions: how large is an effect, how certain, does it replicate, and do the periods differ?
#
# As in Aste and Di Matteo (2017), a link from a source to a target says that the source's past helps to predict
# the target (Granger, 1969). The page on [notation and terms](../docs/notation.md) defines the other words.
# The prose describes the results for the parameters as they stand below.

# %% tags=["parameters"]
lags = 2  # quarters to look back
method = "auto"  # or one of the paper's: logo, glasso, ridge
alpha = 0.05  # the accepted false discovery rate: the expected share of false links
n_resamples = 100  # for the stability of each link
seed = 0

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import causal_core as cc
from causal_study import display, style
from causal_study.arrows import drawn_links
from causal_study.benchmarks import inference
from causal_study.running import paths, runner
from causal_study.running.parameters import as_meant

style.use()
warnings.simplefilter("ignore", cc.DataWarning)  # each result keeps its own, and we print those
settings = {"lags": as_meant(lags), "method": method, "alpha": as_meant(alpha), "seed": seed}

# %% [markdown]
# ## The raw table will not do
#
# The sample comes from the Federal Reserve Bank of St. Louis and the Bureau of Labor Statistics, by
# way of statsmodels (Seabold and Perktold, 2010). We first analyse its numbers as they are, with the automatic
# preparation turned off, to see which warnings that gives.

# %%
levels = cc.read_table(paths.sample("us_macro"))
print(levels.attrs["summary"])
for text in cc.discover(levels, prepare="none", **settings).warnings:
    print(textwrap.fill(text, 100))

# %% [markdown]
# The first warning matters most. Output, prices and population all grow over the decades, and any growing
# series seems to predict any other. This is called *spurious regression* (Granger and Newbold, 1974). It also
# happens with a *unit root*, which means that a series wanders like a random walk and has no level to return to.
#
# The default method can remove trends by itself, as [notebook 15](15_messy_series.ipynb) shows. But we know what
# the columns mean, so we choose for ourselves. Amounts, such as output, become growth rates in per cent
# (100 times the change in the logarithm). So `prices` will mean inflation, and `money` the growth of the money
# supply. The interest rate and the unemployment rate become changes from the quarter before, in percentage points.
#
# We also drop three columns, for reasons that no automatic check could know. Inflation (`infl`) is computed from
# the price index (`cpi`), and the real interest rate (`realint`) from inflation and the Treasury bill rate
# (`tbilrate`), so links among them would only be arithmetic. Population (`pop`) moves too slowly to tell us
# anything about single quarters.

# %%
quantities = {
    "realgdp": "output",
    "realcons": "consumption",
    "realinv": "investment",
    "realgovt": "government",
    "realdpi": "income",
    "cpi": "prices",
    "m1": "money",
}
rates = {"tbilrate": "interest", "unemp": "unemployment"}
changes = pd.concat([100 * np.log(levels[[*quantities]]), levels[[*rates]]], axis=1).diff()
changes = changes.rename(columns=quantities | rates).dropna()

half = len(changes) // 2
split = changes.index[half]
halves = {"first half": changes[:half], "second half": changes[half:]}
print(f"Standard deviation of the changes. The second half starts in {split:%B %Y}.")
display.table(pd.DataFrame({name: part.std() for name, part in halves.items()}).T, 2)

# %%
fig, axes = plt.subplots(3, 3, figsize=(9, 5), sharex=True)
for ax, name in zip(axes.flat, changes, strict=True):
    ax.plot(changes.index.year + changes.index.month / 12, changes[name], lw=0.8, color="0.2")
    ax.axvline(split.year + split.month / 12, color="#D55E00", lw=0.8, linestyle=":")
    ax.set_title(name)
fig.supylabel("change in a quarter (per cent, or points)", fontsize=10)
display.figure(fig, "example_changes")

# %% [markdown]
# The trends are gone, but the series do not behave alike throughout. The dotted line divides them into halves.
# The interest rate swings most around 1980, and every series but money is calmer in the second half.
# Economists know this fall in volatility after 1984 as the Great Moderation (McConnell and Perez-Quiros, 2000).
# We shall come back to it.
#
# ## The network
#
# One choice remains: what to condition on ([notebook 0](00_start_here.ipynb) explains it). By the rules of
# national accounting, output is largely the sum of consumption, investment and government spending in the same
# quarter. If we conditioned on the present values of those three, little of output would be left to predict.
# Worse, output is a *collider*, a common effect of other variables. At a given output, more consumption must mean less
# of something else, so conditioning on output can create false links among its parts. So we condition on
# the past only, as a forecaster must.
#
# We also measure each link's **stability**: the share of bootstrap resamples in which it is found again. A resample is
# a new table, put together from randomly drawn blocks of consecutive quarters (Politis and Romano, 1992).

# %%
net = cc.discover(changes, conditioning="past", **settings)
net = net.bootstrap(n_resamples, workers=1)
print(net.summary(max_links=None))

# %% [markdown]
# The 200 "windows" are the quarters that have enough earlier ones to be predicted. The first table lists the
# lagged links. `effect` is a standardised regression coefficient, and `te` is the transfer
# entropy (Schreiber, 2000). The links have passed the test of Benjamini and Hochberg (1995), which limits the false
# discovery rate. Four of the five start from consumption. The second table lists the same-time links, between series
# that move together within a quarter. The two strongest are the accounting rule that we have just met.

# %%
ax = net.plot()
assert drawn_links(ax) == set(zip(net.links.source, net.links.target, strict=True))
display.figure(ax.figure, "example_network")

# %% [markdown]
# A solid arrow is a positive effect, and a dashed arrow a negative one. The grey lines are the same-time links.
#
# ## How large is each effect?
#
# `net.fit()` fits a **vector autoregression** (Lütkepohl, 2005): it regresses each series on its own past and on that of its
# sources. Each coefficient comes with a standard error, `se`, and a 95% confidence interval from `low` to `high`. An
# `estimate` is in the table's own units, so here it is points of growth in the target for one point in the source.

# %%
fit = net.fit()
print(*(textwrap.fill(note, 100) for note in fit.notes), sep="\n")
display.table(net.links[["source", "target", "lag"]].merge(fit.coefficients), 2, index=False)

# %% [markdown]
# When consumption grows by one point more, investment grows by about three points more in the next quarter.
#
# The last note matters. A weak link passes the test only in those samples in which it happens to look strong, so its
# estimate is too large. `net.fit("all")` fits every pair and selects nothing. We measure the difference on simulated studies in
# which `a` drives `b`. The **coverage** of an interval is the share of studies in which it holds the true value, and should be 95%.

# %%
experiment = inference.intervals()
print(runner.verify(experiment, number=0))
studies = runner.results(experiment).groupby("study", sort=False)
coverage = {
    'coverage of "all"': studies["covered"].mean(),
    "share that find a -> b": studies["link_covered"].count() / studies.size(),
    "its coverage in those": studies["link_covered"].mean(),
    "its estimate ÷ the truth": studies["link_ratio"].mean(),
}
display.table(pd.DataFrame(coverage), 2)

# %% [markdown]
# The intervals of `"all"` keep their promise, also for people whose effects differ and for a short panel. So do those of a
# link that nearly every study finds. But a weak link that is found looks about twice as large as it is, and its
# interval often misses. With 9 variables and 200 rows we can afford to fit every pair, so we go on with that.
#
# ## What follows a shock?
#
# A coefficient is a direct effect. The **impulse response** adds up all the paths: it says how each series moves in the
# quarters after one of them has had a single surprise, or *shock*, of one unit.

# %%
whole = net.fit("all")
responses = whole.impulse_response(8, sources="consumption")
fig = responses.plot(targets=["investment", "output", "unemployment"])
fig.set_size_inches(8, 2.6)
investment = responses.table.query("target == 'investment'").set_index("step")
assert np.allclose(fig.axes[0].lines[1].get_ydata(), investment["response"])
print("Investment:", display.table(investment[["response", "low", "high"]].T, 1), sep="\n")
display.figure(fig, "example_responses")

# %% [markdown]
# After a shock to consumption, investment and output grow faster for about a year, and unemployment falls. Two years
# later nothing is left that the bands can tell from zero.
#
# Shocks seldom come alone. The **spillovers** of Diebold and Yilmaz (2012) let a shock to one series move the others'
# shocks as it usually does. They then share out each series' forecast error among all the shocks, in per cent.
# A *net* spillover is what a series gives to the others, less what it receives.

# %%
spillovers = whole.spillovers(8)
print(f"On average, {spillovers.total:.0f}% of a forecast error comes from the other series.")
display.table(spillovers.net.sort_values(ascending=False).to_frame().T, 0)

# %% [markdown]
# Consumption gives the most, and investment receives the most. Spillovers include what happens within the quarter, so they
# partly repeat the rules of accounting.
#
# ## Can the links be trusted?
#
# The false discovery rate rests on assumptions that a real table may break. `net.check()` tests the links on the table itself,
# in three ways.
#
# - **Surrogates.** Each series is cut into pieces, which are shuffled in an order of its own. It keeps its memory, its outliers
#   and any trend or season, but it can no longer drive another. So every link in such *surrogate data* is false.
# - **Replication.** Each half of the rows is searched alone. A link of one half *holds* if it has a p-value below 0.05 in the other.
# - **Forecast.** The links of the first half are fitted to that half, and then predict the second. The *gain* is the share of the
#   squared error that they remove from a forecast by each series' own past.

# %%
print(net.check(workers=1))

# %% [markdown]
# The surrogates give almost no links, so ours are no accident of the method. But fewer than half of the links replicate, and the
# gain is far below zero. **An economist who had relied on the links of the first half would have done better without them.**
# Such failures are common: an indicator that predicts output or inflation in one period often fails in the next
# (Stock and Watson, 2003).
#
# ## Do the two periods differ?
#
# Perhaps the economy changed. `cc.compare` finds each period's network, after one preparation for both.

# %%
result = cc.compare(changes, split=split.date(), conditioning="past", **settings)
fig = result.plot(same_time=False)
for ax, period in zip(fig.axes, result.networks.values(), strict=True):
    assert drawn_links(ax) == set(zip(period.links.source, period.links.target, strict=True))
display.figure(fig, "example_periods")

# %% [markdown]
# The two pictures share only one arrow, and it is tempting to tell a story: first money and prices led, and then consumption.
# But two lists of links cannot be compared by eye, because an effect near the threshold passes in one sample and fails in the next.
#
# A **permutation test** asks the question properly. It cuts the rows into short blocks, deals the blocks out to the two periods at
# random, and counts how often the coefficients then differ as much as they really do. The p-value of a single pair is
# corrected for all pairs, by comparing it with the largest difference of each deal (Westfall and Young, 1993).

# %%
print(result.summary(3))

# %% [markdown]
# So the story is not supported. The periods may differ, but a hundred quarters of each are too few to show it. The next table says what
# the test can do on simulated studies, whose groups differ by 0 or by 0.3 in one coefficient. Where there are people, `compare`
# deals out whole people.

# %%
experiment = inference.comparisons()
print(runner.verify(experiment, number=0))
p_values = runner.results(experiment).set_index(["study", "difference"])
headings = {"p_value": "share that find a difference", "link_p_value": "share that place it"}
passed = (p_values[list(headings)] <= 0.05).rename(columns=headings)
display.table(passed.groupby(level=[0, 1], sort=False).mean(), 3)

# %% [markdown]
# Without a true difference, about 5% of the studies report one, as they should. The difference of 0.3
# is found in most studies, but these have at least three times as many rows as ours.
#
# ## A question about groups
#
# Economic theory is often about groups of variables. Do the monetary series help to predict the *real* ones, which
# measure goods and jobs, or the reverse? The transfer entropy from one group to another answers this with one test
# in each direction (Geweke, 1982). It adds up influences that may each be too weak to count as a link.

# %%
groups = {
    "monetary": ["interest", "money", "prices"],
    "real": ["output", "consumption", "investment", "unemployment"],
}
for source, target in [("monetary", "real"), ("real", "monetary")]:
    flow = net.transfer_entropy(groups[source], groups[target])
    kind = "" if flow.calibrated else " (with this method, a score and not a probability)"
    print(f"{source} -> {target}: {flow.te:.3f} nats, p = {flow.p_value:.2g}{kind}")

# %% [markdown]
# The two directions carry about the same information, and both p-values are only a little below 0.05. The test
# assumes Gaussian noise of constant variance, and the first figure shows that the variance changes, so the
# p-values may well be too small. These data do not show that either group leads the other.
#
# ## What the links do not prove
#
# Take the best link, from consumption to investment. One explanation is that firms see their sales rise,
# and then build. Another is that households learn of good times ahead and spend at once, while factories
# take months to plan. In the second explanation the cause is the news, a *confounder* that is in no column,
# and making people spend would bring no good times. **Both explanations give the same arrow**, and no amount of this
# data tells them apart.
#
# A missing arrow is no proof of independence either: the link may be too weak to find, or may act within one quarter, where it
# shows only as a same-time link.
#
# ## Exercises
#
# 1. Do the links depend on our choices? Repeat the search with 1 lag, with 4 lags, and with `conditioning="all"`.
# 2. The first period's strongest link runs from money to the interest rate. How large is its coefficient in each period?
#
# ## Solutions
#
# **1.** The link from consumption to investment is found by every variant, and it is also the most stable.

# %%
variants = {"1 lag": {"lags": 1}, "4 lags": {"lags": 4}, '"all"': {"conditioning": "all"}}
agreement = net.links.set_index(["source", "target"])[["stability"]]
for name, change in variants.items():
    linked = cc.discover(changes, **settings | {"conditioning": "past"} | change).adjacency
    agreement[name] = ["yes" if linked.loc[pair] else "" for pair in agreement.index]
display.table(agreement.reset_index(), 2, index=False)

# %% [markdown]
# **2.** It all but vanishes, and the two intervals do not overlap. That seems to contradict the permutation test, but we picked this
# pair *because* it stood out, and the test allows for that. A forecast that keeps the early coefficient adds swings that no longer
# happen, which is one reason for the negative gain.

# %%
of_money = {
    label: period.fit("all").coefficients.query("source == 'money' and target == 'interest'")
    for label, period in result.networks.items()
}
display.table(pd.concat(of_money).droplevel(1).query("lag == 1"), 2)

# %% [markdown]
# ## What we learned
#
# With the parameters as they stand, this is what we could defend:
#
# > **These data do not establish one lasting network of the US economy.** Over the whole period, growth in consumption precedes growth
# > in investment, output and income by one quarter. But the first half alone does not reveal this, and its own links make later
# > forecasts worse. Nor can we show that the two periods differ. The lead of consumption is a hypothesis to test on the years
# > after 2009, and it does not show that spending causes growth.
#
# The lesson applies beyond economics. The early links passed the test at the same false discovery rate as the others, and
# nothing in that test told us that they would not last. Only the check did.
#
# Next in this part, [notebook 15](15_messy_series.ipynb) shows how trends, seasons and gaps are handled automatically.
# [Notebook 11](11_default_method.ipynb) explains how the default method finds its links.

# %% [markdown]
# ## References
#
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Diebold, F. X. and Yilmaz, K. (2012). Better to give than to receive: predictive directional measurement of volatility spillovers. *International Journal of Forecasting* 28(1), 57–66.
# - Geweke, J. (1982). Measurement of linear dependence and feedback between multiple time series. *Journal of the American Statistical Association* 77(378), 304–313. [doi:10.1080/01621459.1982.10477803](https://doi.org/10.1080/01621459.1982.10477803).
# - Granger, C. W. J. (1969). Investigating causal relations by econometric models and cross-spectral methods. *Econometrica* 37(3), 424–438. [doi:10.2307/1912791](https://doi.org/10.2307/1912791).
# - Granger, C. W. J. and Newbold, P. (1974). Spurious regressions in econometrics. *Journal of Econometrics* 2(2), 111–120. [doi:10.1016/0304-4076(74)90034-7](https://doi.org/10.1016/0304-4076%2874%2990034-7).
# - Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*. Springer.
# - McConnell, M. M. and Perez-Quiros, G. (2000). Output fluctuations in the United States: what has changed since the early 1980's? *American Economic Review* 90(5), 1464–1476.
# - Politis, D. N. and Romano, J. P. (1992). A circular block-resampling procedure for stationary data. In *Exploring the Limits of Bootstrap*, Wiley, 263–270.
# - Schreiber, T. (2000). Measuring information transfer. *Physical Review Letters* 85(2), 461–464. [doi:10.1103/PhysRevLett.85.461](https://doi.org/10.1103/PhysRevLett.85.461).
# - Seabold, S. and Perktold, J. (2010). Statsmodels: econometric and statistical modeling with Python. In *Proceedings of the 9th Python in Science Conference*, 92–96.
# - Stock, J. H. and Watson, M. W. (2003). Forecasting output and inflation: the role of asset prices. *Journal of Economic Literature* 41(3), 788–829.
# - Westfall, P. H. and Young, S. S. (1993). *Resampling-Based Multiple Testing: Examples and Methods for p-Value Adjustment*. Wiley.
