# %% [markdown]
# # 16. Can we find links that are not straight lines?
#
# Every method so far is **linear**: it asks whether adding a multiple of the source's past value
# improves the forecast of the target. Many real effects are not of that kind. A crop suffers from
# both heat and cold, a neuron fires only above a threshold, and predators eat in proportion to
# their own numbers *times* those of their prey. Aste and Di Matteo (2017) leave such **nonlinear**
# links to future work.
#
# We give two answers. The first is `method="nonlinear"`, which lets the default method of
# [notebook 11](11_default_method.ipynb) try curves and products. The second is the paper's own
# suggestion: a version of LoGo, the sparse estimator of [notebook 3](03_estimators.ipynb), that
# assumes no formula for the links at all. The page on [notation and terms](../docs/notation.md)
# collects the words that all the notebooks share.
#
# The text describes the results at the default parameters. With those, the large comparisons are
# read from stored runs, and a few of their simulations are repeated here as a check. (The printed
# line of that check calls each simulation a *unit*.) Other values of `qs`, `n_processes` or `seed`
# compute the comparisons afresh, which takes minutes, so lower `n_processes` when you try them, and
# go by the printed output.

# %% tags=["parameters"]
qs = [60, 200, 1000]  # rows, in the comparison with the default method
q = 1000  # rows, where a nearest-neighbour estimate is checked
n_processes = 20  # simulated systems in each setting; ten times as many without links
seed = 2026
benchmark_folder = ""  # holds lorenz96/ and small_nonlinear/; if empty, stored scores are shown

# %%
import textwrap
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import causal_core as cc
from causal_core import information as info
from causal_core.filtering import tmfg
from causal_study import display, style
from causal_study.benchmarks import comparison, curved, nonlinear, nonparametric
from causal_study.running import paths, runner, store
from causal_study.running.parameters import as_list
from causal_tool.methods.default.terms import BENDS

style.use()
warnings.simplefilter("ignore", cc.DataWarning)  # the result keeps them, and we print them
qs = as_list(qs)

# %% [markdown]
# ## What a straight line misses
#
# We simulate a farmer's field with four true links. Rain raises the river one step later, linearly.
# Growth falls two steps after the temperature strays from its usual value, in either direction.
# Erosion follows the wind *times* the dryness of the soil, which makes two links. Both are measured
# as departures from their means, so the slope of erosion on the wind is positive on dry days,
# negative on wet days, and zero on average. The same holds for its slope on the dryness. We first
# run the default method.

# %%
rng = np.random.default_rng(seed)
names = ["rain", "temperature", "wind", "dryness", "river", "growth", "erosion"]
field = pd.DataFrame(rng.standard_normal((300, 7)), columns=names)
field["river"] += field["rain"].shift(1, fill_value=0)
field["growth"] -= 1.5 * field["temperature"].abs().shift(2, fill_value=0.8)
field["erosion"] += (field["wind"] * field["dryness"]).shift(1, fill_value=0)

linear = cc.discover(field)
print(*(textwrap.fill(f"Warning: {text}", 100) for text in linear.warnings), sep="\n")
display.table(linear.links[["source", "target", "lag", "effect"]], 2, index=False)

# %% [markdown]
# The default method finds the linear link and misses the other three. (The column `effect` is the
# link's regression coefficient, in standard deviations.) But it also checks whether its
# **residuals**, the errors of its forecasts, still depend on the past. Here it notices that those
# of growth depend on the temperature, and warns us. It does not notice the product. The check is
# quick and tries few shapes, so the absence of a warning does not prove that all links are linear.
# We follow the warning's advice.

# %%
net = cc.discover(field, method="nonlinear")
planted = {
    ("rain", "river"),
    ("temperature", "growth"),
    ("wind", "erosion"),
    ("dryness", "erosion"),
}
found = set(zip(net.links.source, net.links.target, strict=True))
print(f"Found {len(found & planted)} of the 4 true links, and {len(found - planted)} false.")
display.table(net.links.assign(p_value=net.links.p_value.map("{:.0e}".format)), 2, index=False)

# %% [markdown]
# All four true links are found, each at its true lag. The column `te` is the **transfer entropy**
# (Schreiber, 2000): the information that the source adds about the target, in nats, which are the
# units of the natural logarithm.
#
# The last row is a false link, with a far larger p-value than the others. Links are tested at a
# **false discovery rate** (FDR) of 5% (Benjamini and Hochberg, 1995). That limits the *average*
# share of false links among those reported, so a weak false link does appear now and then.
#
# Each link also has a `shape`. It is *straight* if the effect is linear, *bent* if the effect is a
# curve in the source, and a *product* if the size of the effect depends on a second variable.
# Statisticians call a product an **interaction**, and the second variable its **moderator**. For
# these two shapes, `effect` is the coefficient of the curve or of the product. The negative effect
# of temperature means that its V is upside down.
#
# To see a shape, use `plot_link`. It draws a **partial residual plot** (Larsen and McCleary, 1972).
# From the target we subtract everything that its own past and its other sources explain. What
# remains is the effect of this one source, plus noise, and we plot it against the source.

# %%
fig, axes = plt.subplots(1, 3, figsize=(11, 3.5))
shown = [("rain", "river"), ("temperature", "growth"), ("wind", "erosion")]
for ax, pair in zip(axes, shown, strict=True):
    net.plot_link(*pair, ax)

(rain,), (temperature,), winds = (
    [np.array(points.get_offsets()) for points in ax.collections] for ax in axes
)
clouds = {
    "river on rain": rain,
    "growth on temperature, below its mean": temperature[temperature[:, 0] < 0],
    "growth on temperature, above its mean": temperature[temperature[:, 0] >= 0],
    "erosion on wind, where dryness is low": winds[0],
    "erosion on wind, where dryness is high": winds[1],
}
for name, points in clouds.items():
    print(f"Slope of {name}: {np.polyfit(*points.T, 1)[0]:+.2f}")
display.figure(fig, "nonlinear_links")

# %% [markdown]
# Each faint point is one time step, and the solid markers are the means of groups of neighbouring
# points. A black line is the fitted effect. In the left panel it is straight. In the middle panel,
# the slope is positive below the usual temperature and negative above it, so a single straight line
# through all the points would be nearly flat. In the right panel, the wind has a negative slope on
# wet soil and a positive slope on dry soil, and these cancel too. That is why the default method
# missed both.
#
# ## The same search, over more terms
#
# Recall how the default method explains one target. A **term** is one variable at one lag, used as
# a predictor in a regression of the target. As in stepwise regression, a search adds and drops
# terms. It gives each set $W$ of terms a weight, which we write here as
#
# $$ w(W) = e^{-\text{cost}(W)} \left(\frac{s^2_W}{s^2_0}\right)^{-(\nu + 1/2)/2} . $$
#
# Here $s^2_W$ is the residual sum of squares of the regression on $W$, $s^2_0$ is the same without
# these terms, and $\nu$ is the number of degrees of freedom. So the second factor is a likelihood
# ratio, which rewards a good fit. The first factor is the prior probability of the set: each term
# adds to the cost, because we expect a target to have few sources. To test a source, the method
# measures how much it improves the sets that do not contain it, and averages that improvement with
# these weights.
#
# So far each term has been a **column** of the lagged matrix, the table that holds every variable
# at every lag. But nothing in the search requires that. So the nonlinear method offers two more
# kinds of term.
#
# **Bent terms**, known in statistics as **basis functions**, pass a column $x$ through one of
# eleven fixed curves. Here $x$ is measured in standard deviations from its median. Values beyond
# $\pm 4$ are set to $\pm 4$, which limits the influence of an outlier. The figure shows the
# straight term and the eleven curves.

# %%
x = np.linspace(-2.5, 2.5, 201)
fig, axes = plt.subplots(2, 6, figsize=(10, 3), sharex=True)
for ax, (name, bend) in zip(axes.flat, ({"straight": np.asarray} | BENDS).items(), strict=True):
    ax.plot(x, bend(x), color=style.line("nonlinear")["color"])
    ax.set(title=name, yticks=[])
fig.supxlabel("source, in standard deviations from its median", fontsize=10)
heights = {ax.get_title(): ax.lines[0].get_ydata() for ax in axes.flat}
symmetric = [name for name, y in heights.items() if np.allclose(y, y[::-1])]
print("Symmetric about zero:", ", ".join(symmetric))
display.figure(fig, "nonlinear_bends")

# %% [markdown]
# The symmetric curves are the ones that a linear method cannot see at all, if the source is
# symmetric too (Exercise 1). A link need not match any curve exactly. It is enough that one curve
# is close enough to pass the test, and the search can then add others to refine the shape.
#
# **Products** multiply two columns. With $N$ columns there are about $N^2/2$ products, which is too
# many to try at every step. So a column is at first multiplied only by the target's last value, or
# by a column that is already in the set. That rule would miss the wind and the dryness, because
# neither enters the set alone. But a product that is missing from the regression stays in the
# residuals, so these are larger in the rows where the wind is far from its mean. The method looks
# for the columns that go with large residuals in this way, and multiplies those by all the others.
#
# More candidates give more chances of a good fit by accident, so the p-values need a correction for
# multiple testing. The test statistic of a term is its **deviance**, which is twice the gain in log
# likelihood from adding it. Each bent term and each product has an extra cost $c = 2.5$. This
# multiplies its weight by $e^{-c}$, which is the same as lowering its deviance by $2c$. By chance
# alone it then reaches a given deviance at most $e^{-c}$ times as often as a straight term does
# (Exercise 2).
#
# If a column is tried as a straight term and in $L$ other forms, the Bonferroni correction would
# multiply its p-value by $1 + L$. With the cost, a factor of $1 + L\,e^{-c}$ is enough. There are
# eleven curves and from one to nine products, so $L$ is between 12 and 20, and the p-value of a
# linear link grows only by a factor of 2 to 3.
#
# ## Keeping false links out
#
# Flexible terms fit noise as readily as they fit links. The method guards against four dangers.
#
# | danger | what the method does |
# |---|---|
# | The target depends nonlinearly on its own past. Another series with a similar rhythm can then improve a linear forecast without being a cause. | Bent terms of the target's own past enter the regression before any source is tried. |
# | An outlier in the target happens to follow an outlier in a source, and a curve fits that one row. | The correction for heavy tails in notebook 11 applies to every term. It limits the evidence that any one row can give. |
# | The variance of the noise grows with the target's last value, as it does in counts. This is called **heteroskedasticity**, and it makes the usual test of a product too optimistic. | The variance of the product's coefficient is also estimated by the formula of White (1980), which allows for it. If that variance is larger than the usual one, the deviance is divided by their ratio. |
# | A few huge residuals make up most of the variance, and hide real links. | The target is fitted by the robust regression of Huber (1964), which gives large residuals less weight, if that is more precise than least squares. |
#
# To see whether this is enough, we give the method sets of series in which none drives another, and
# count the runs that report any link. Every reported link is then false, so at an FDR of 5% this
# should happen in at most 5% of the runs. The series are of these kinds:
#
# | kind | description |
# |---|---|
# | white | Independent Gaussian values. |
# | AR(0.9), random walks | Autoregressions: each value is 0.9 times the last, or all of the last, plus noise. |
# | Student-t(3), log-normal, sparse counts | Independent values that are heavy-tailed, skewed, or mostly zero. |
# | volatility clustering, shared volatility | The variance has calm and turbulent periods, in each series separately or in all at once. |
# | shared factor | One unobserved white noise is added to all the series. |
# | sinusoids | Noisy sine waves of different frequencies. |
# | own threshold, own product, own variance | The mean or the variance of each series depends nonlinearly on its own past. |
# | counts that spread, counts that crash | Poisson counts whose mean depends on the last count: linearly, or with a collapse after each boom. |
# | chaotic maps | The logistic maps of the next section, with no links between them. |

# %%
experiment = nonlinear.noise(10 * n_processes, seed)
print(runner.verify(experiment, number=0, q=60))
unlinked = runner.results(experiment).eval("any_link = links > 0")
shares = unlinked.pivot_table("any_link", "case", "q", sort=False)
runs = unlinked["number"].nunique()
print(f"Each entry is the share of {runs} runs, of {experiment.settings['p']} variables,", end=" ")
print("that report a link.")
print(f"It is {unlinked['any_link'].mean():.1%} overall, and {shares.max(axis=None):.1%} at worst.")
print(
    f"A true share of 5% has a standard error of {np.sqrt(0.05 * 0.95 / runs):.1%} in each entry."
)
display.table(shares.add_suffix(" rows").rename_axis(index="kind", columns=None))

# %% [markdown]
# Overall the share is close to 5%. The worst entries lie about two standard errors above it, as the
# largest of 32 entries would by chance alone.
#
# ## What it finds
#
# Now we simulate series that do have links. In the first eight cases below, each variable depends
# on its own last value, and there are about as many links as variables, all of one shape. The
# shapes are a straight line, a V, a bell, a sine wave (*periodic*) and a step (*switch*). In a
# *moderated* link the source is multiplied by a function of the target's last value, and in a *pure
# product* by a function of another source. The eighth case repeats the V with heavy-tailed noise.
#
# The other cases are deterministic systems that are observed with a little noise. They are
# **chaotic**, which means that two runs that start close together soon have nothing in common.
#
# - **Competing species** are logistic maps (May, 1976). A population $x$ grows at the rate $r$, and
#   is held back by its own size and, weakly, by its competitors $y_j$:
#   $x_t = x_{t-1}\,(r - r\,x_{t-1} - \sum_j b_j\, y_{j,t-1})$.
# - **Lorenz-96** (Lorenz, 1996) is a simple model of the atmosphere at points on a ring,
#   $\mathrm dx_i/\mathrm dt = (x_{i+1} - x_{i-2})\,x_{i-1} - x_i + F$. A greater forcing $F$ makes
#   it more turbulent.
#
# We score a network by **F1**, which is the harmonic mean of the *recall*, the share of the true
# links that are found, and the *precision*, the share of the reported links that are true. It is 1
# for a perfect network, and 0 if no true link is found. Neither method is told the lags.

# %%
experiment = nonlinear.power(qs, n_processes, seed=seed)
print(runner.verify(experiment, number=0, q=min(qs)))
means = runner.results(experiment).groupby(["method", "q", "case"]).mean()
cases = list(curved.LINKED)
columns = {
    "F1, default": means.loc["auto", "f1"],
    "F1, nonlinear": means.loc["nonlinear", "f1"],
    "FDR, nonlinear": means.loc["nonlinear", "fdp"],
    "default warns": means.loc["auto", "warned"],
}
power = pd.DataFrame(columns).unstack("q").loc[cases].rename_axis(columns=[None, "rows"])
print(f"Means over {n_processes} systems of {experiment.settings['p']} variables.")

# %%
fig, axes = plt.subplots(1, len(qs), figsize=(10, 4), sharey=True, squeeze=False)
for ax, rows in zip(axes.flat, qs, strict=True):
    f1 = {method: means.loc[method, rows]["f1"][cases] for method in nonlinear.OURS}
    ax.hlines(cases, f1["auto"], f1["nonlinear"], color="0.8", zorder=0)
    for method, values in f1.items():
        ax.plot(values, cases, linestyle="", **style.line(method))
    ax.set(title=f"{rows} rows", xlabel="F1", xlim=(-0.03, 1.03), ylim=(len(cases) - 0.5, -0.5))
    for line in ax.lines:  # The markers are the numbers of the table below.
        in_table = power.loc[line.get_ydata(), (f"F1, {line.get_label().lower()}", rows)]
        assert np.array_equal(line.get_xdata(), in_table)
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
display.figure(fig, "nonlinear_power")

# %% [markdown]
# Each grey line joins the two methods on one kind of link. The top row shows the price of looking
# for curves where there are none: F1 falls from 0.64 to 0.56 at 60 rows, and hardly changes from
# 200 rows on. The other rows show the gain. At 200 rows it is large for every shape except the
# switch, which a straight line already approximates well. At 1000 rows the default method partly
# catches up on the bell and the chaotic systems, where a straight line captures a little of each
# link. At 60 rows neither method finds the nonlinear links well.
#
# The table gives the same numbers. It adds the measured FDR of the nonlinear method, and the share
# of the runs in which the default method warned of nonlinear dependence.

# %%
display.table(power, 2)

# %% [markdown]
# The warning is rare on linear links, as it should be. On the others it is unreliable at 60 rows,
# and nearly certain at 1000.
#
# The measured FDR is mostly near 5%, with two exceptions. At 60 rows it reaches 12%, but in those
# cases so few links are found that a single false one can add five percentage points to the mean of
# 20 runs. At 1000 rows it is 8% on the switch, and 11% and 17% on Lorenz-96. Many links are found
# there, so on Lorenz-96 at least the excess is real. There are two likely reasons for it. Our
# curves only approximate the true shape, and with many rows the remaining error can be predicted
# from a variable that is correlated with the true source. Also, Lorenz-96 changes continuously but
# is observed at intervals. Within one interval an influence can pass through a neighbour to the
# neighbour's neighbour, and that indirect link counts as false.
#
# ## Two other tools
#
# A **random forest** (Breiman, 2001) is an average of many decision trees, and can follow any
# shape. We fit one to each target, and rank the sources by how much the trees' errors fall when
# they split on them. It gives no p-values, so it can rank pairs but not choose links.
#
# **PCMCI** (Runge et al., 2019), from the package tigramite, first selects a few likely sources of
# each variable by a variant of the PC algorithm, which is named after its authors, Peter Spirtes
# and Clark Glymour. It then tests each link given those sources, in what it calls a test of
# momentary conditional independence (MCI). We use its nonlinear test GPDC. This removes the effect
# of the selected sources by Gaussian-process regression (GP), and measures the remaining dependence
# by the distance correlation (DC) of Székely et al. (2007). Both tools are told the longest lag.
# PCMCI is slow, so the systems are small and few.
#
# To judge a ranking we use the **AUROC**, the area under the receiver operating characteristic
# curve. It is the probability that a linked pair is ranked above an unlinked one, so it is 1 for a
# perfect ranking and 0.5 for guessing.

# %%
ours, theirs = nonlinear.rivals(seed=seed)
print(runner.verify(ours, number=0, case="V-shaped"))
rivals = comparison.side_by_side(ours, theirs)
print(
    f"Means over {rivals['number'].nunique()} systems of {ours.settings['p']} variables "
    f"and {rivals['q'].max()} rows."
)
measures = {"auroc": "AUROC", "f1": "F1", "fdp": "FDR"}
table = pd.concat(
    {
        label: rivals.query("method != 'auto'").pivot_table(name, "case", "method", sort=False)
        for name, label in measures.items()
    },
    axis="columns",
).rename(columns=style.label)
for label in ("AUROC", "F1"):
    is_behind = table[label].max(axis="columns") - table[label]["Nonlinear"] > 0.005
    print(f"Cases in which another tool has the higher {label}:", end=" ")
    print("; ".join(table.index[is_behind]) or "none")
display.table(table, 2)

# %% [markdown]
# The nonlinear method is level with the others or ahead of them in every case, although with so few
# systems a lead of a few hundredths may be chance. The random forest ranks well on most shapes.
# PCMCI does well on linear links, bells and switches. It misses the periodic links, and has a high
# FDR in several cases. It ranks worst where the links are products: the moderated links, the pure
# products and the three chaotic systems.
#
# Two things work against PCMCI here. First, GPDC assumes that the effect of a source is *added* to
# that of the selected variables, so it is not made for products. Tigramite has more general and
# slower tests, which we did not run. Second, GPDC gets its p-values by counting among 2000 random
# samples, so it cannot tell very small p-values apart, and those are the ones that decide which
# links are reported. That may be why it ranks the V-shaped links well and yet has a low F1 on them.
# AUROC is therefore the fairer measure of it.
#
# Our own simulations may favour our method, so we also use other people's. Khanna and Tan (2020)
# published Lorenz-96 series. Assaad et al. (2022) published series from graphs of three or four
# variables, with various curves and heavy-tailed noise. These data are not part of this project, so
# the table shows our stored scores; give their folder as `benchmark_folder` to compute them afresh.
# Both sets were consulted in the design of the method, so this is not a blind test.

# %%
if benchmark_folder:
    outside = runner.afresh(nonlinear.outside(benchmark_folder))
else:
    outside = store.read(paths.results() / "outside_nonlinear.npz")[0]
outside["benchmark"] = np.where(
    outside["family"] == "lorenz96",
    "Lorenz-96, forcing " + outside["network"].str[1:],
    "small graphs",
)
scores = outside.pivot_table(list(measures), ["benchmark", "rows"], "method", sort=False)
display.table(scores[list(measures)].rename(columns=measures).rename(columns=style.label), 2)

# %% [markdown]
# On Lorenz-96 the nonlinear method finds almost the whole network, and the random forest ranks the
# pairs about as well. The default method fails there, and many of its few links are false. On the
# small graphs the nonlinear method leads both. For comparison, the best *published* F1 in the
# result files of Assaad et al. (2022) is 0.67 at 125 rows and 0.88 at 1000. Those figures cover all
# of their series, whereas we scored three for each of four graphs, so the comparison is only rough.
#
# The search stays fast, because every term is still one column in a least-squares regression. The
# next lines give stored timings, in processor seconds on one thread, for V-shaped links and 200
# rows.

# %% tags=["nbval-ignore-output"]
timings = store.read(paths.results() / "nonlinear_speed.npz")[0]
print(timings["machine"].iloc[0])
for (p, lags), pair in timings.groupby(["p", "lags"], sort=False):
    rival, own = pair.itertuples()
    print(
        f"{p} variables, lags={lags}: {style.label(rival.method)} takes {rival.seconds:.2f} s for an F1 of "
        f"{rival.f1:.2f}, and the nonlinear method {own.seconds:.2f} s for {own.f1:.2f}."
    )

# %% [markdown]
# The nonlinear method takes about ten times as long as the default, and is far faster than PCMCI
# with GPDC.
#
# ## Information without a formula: nearest neighbours
#
# So far we have chosen a shape for each link and fitted it. Information can also be estimated
# without assuming any shape. Where a probability density is high, the points of a sample lie close
# together, so the distance from a point to its $k$-th nearest neighbour tells us the density there.
# Take a sample of $q$ points, and let $V_i$ be the volume of the ball around point $i$ that just
# reaches that neighbour. The ball holds a share $k/q$ of the sample, so the density in it is about
# $k / (q V_i)$. The entropy $H$ is the mean of minus the logarithm of the density, which gives
#
# $$ H \approx \psi(q) - \psi(k) + \frac1q \sum_i \log V_i . $$
#
# The digamma function $\psi$ takes the place of the logarithm, to which it is close, because that
# removes a bias when $k$ is small. This is the estimator of Kozachenko and Leonenko (1987).
#
# A conditional mutual information is a sum of four entropies, two of them with a minus sign
# ([notebook 1](01_information.ipynb)). If all four use the same distance around each point, the
# volumes cancel, and only counts of neighbours are left (Kraskov et al., 2004;
# Frenzel and Pompe, 2007). Transfer entropy is a conditional mutual information, so we can now
# estimate it for a link of any shape.
#
# We try two links for which the answer is known. Let $x$ and the noise $u$ be independent standard
# Gaussians. For the linear link $y_t = x_{t-1} + u_t$, the transfer entropy is $\tfrac12 \log 2$.
# For the V-shaped link $y_t = 2\,|x_{t-1}| + u_t$, the target has a skew-normal distribution, and
# the transfer entropy is the entropy of that distribution minus the entropy of $u$.

# %%
rng = np.random.default_rng(seed)
known = {
    "straight": (lambda x: x, np.log(2) / 2),
    "V-shaped": (
        lambda x: 2 * np.abs(x),
        stats.skewnorm(2, scale=np.sqrt(5)).entropy() - stats.norm.entropy(),
    ),
}
measured = {}
for name, (link, exact) in known.items():
    gaussian, neighbours = [], []
    for x, u in rng.standard_normal((10, 2, q + 1)):
        y = link(np.roll(x, 1)) + u
        covariance = np.cov([x[1:], y[1:], x[:-1], y[:-1]])
        gaussian.append(info.transfer_entropy(covariance, 2, source=0, target=1))
        neighbours.append(info.knn_transfer_entropy(x, y))
    measured[name] = {
        "exact": exact,
        "Gaussian formula": np.mean(gaussian),
        "nearest neighbours": np.mean(neighbours),
        "standard error of the neighbours": stats.sem(neighbours),
    }
print(f"Transfer entropy in nats, as the mean of {len(neighbours)} samples of {q} rows:")
display.table(pd.DataFrame(measured).T)

# %% [markdown]
# The Gaussian formula, which uses only correlations, is right for the linear link and gives nearly
# zero for the V. The nearest neighbours come within two standard errors of both exact values. Their
# weakness is the **curse of dimensionality**: with many columns, even the nearest point is far
# away, and tells us little about the local density. So we cannot simply condition on all the other
# variables.
#
# ## The non-parametric LoGo
#
# This is where LoGo (Barfuss et al., 2016) helps, as the paper remarks in its conclusion. Recall
# from [notebook 3](03_estimators.ipynb) that LoGo joins the columns $Z$ of the data by a sparse
# graph, the triangulated maximally filtered graph or **TMFG** (Massara et al., 2017). This graph is
# made of **cliques**, groups of four columns that are all joined to each other, and neighbouring
# cliques share **separators** of three columns. LoGo takes the density of all the columns to be the
# product of the densities of the cliques, divided by those of the separators. That step does not
# assume a Gaussian distribution. Taking logarithms and averaging gives
#
# $$ H(Z) = \sum_{\text{cliques } C} H(Z_C) \; - \sum_{\text{separators } S} H(Z_S) , $$
#
# in which no term has more than four columns. That is few enough to estimate each term by nearest
# neighbours. The result is called **non-parametric**, because it assumes no family of
# distributions.
#
# The graph must change too. The usual TMFG keeps the pairs with large correlations, so it has no
# reason to keep a V-shaped link. We build it from the mutual information $I$ of each pair instead,
# converted to $\sqrt{1 - e^{-2I}}$ (Linfoot, 1957). For Gaussian columns this equals the absolute
# value of their correlation, so on Gaussian data the two graphs differ only by errors of
# estimation.
#
# As a check, we build a chain of ten columns, each a function of the one before it plus standard
# Gaussian noise. Once the column before it is known, only the noise of a column is uncertain. So
# the entropy of all ten is the sum of the entropies of the ten noises, whatever the function is.
# The function is first the straight line and then the V from above.

# %%
chain_length, entropies = 10, {}
for name, (link, _) in known.items():
    Z = rng.standard_normal((q, chain_length))
    for column in range(1, chain_length):
        before = Z[:, column - 1]
        Z[:, column] += link((before - before.mean()) / before.std())
    J = cc.logo(np.cov(Z.T), gamma=0)
    by_correlation, by_information = tmfg(np.corrcoef(Z.T)), nonparametric.information_graph(Z)
    entropies[name] = {
        "exact": chain_length * stats.norm.entropy(),
        "Gaussian LoGo": info.entropy(J, range(chain_length), precision=True),
        "neighbours, all columns at once": info.knn_entropy(Z),
        "neighbours, TMFG of correlations": nonparametric.entropy(Z, by_correlation),
        "neighbours, TMFG of mutual information": nonparametric.entropy(Z, by_information),
    }
entropies = pd.DataFrame(entropies)
errors = (entropies.drop("exact") - entropies.loc["exact"]).abs()
for name, error in errors.items():
    print(f"Closest on the {name} chain: {error.idxmin()}, off by {error.min():.2f} nats.")
display.table(entropies, 2)

# %% [markdown]
# The table gives entropies in nats. The straight chain is Gaussian, so the Gaussian LoGo is the
# most accurate there, and the estimates by neighbours are within 0.2 nats.
#
# On the V-shaped chain, an entropy that is too high means that some dependence has been missed. The
# Gaussian LoGo is 4 nats too high. Neighbours in all ten dimensions at once remove about half of
# that error. Splitting the columns into cliques removes more, and choosing the cliques by mutual
# information removes nearly all of it.
#
# ## How many rows does the non-parametric LoGo need?
#
# The same sum gives a score for each link. Suppose that an edge of the graph joins a past value $x$
# of the source to the present value $y$ of the target, and lies in one clique only. Removing that
# edge raises the entropy by the conditional mutual information
# $I(x; y \mid \text{the other two columns of the clique})$, which involves only four columns. We
# take this as the edge's score. An edge that lies in several cliques gets the mean of its scores in
# them, which is an approximation. A pair of variables gets the sum over its edges. We use
# $k = \sqrt q$ neighbours: a large $k$ lowers the variance of an estimate and raises its bias, and
# for a ranking the variance matters more.
#
# There is also a cheaper way to relax the Gaussian assumption. **LoGo on ranks**, which is
# `cc.discover(data, method="logo", transform="rank")`, replaces each value by the Gaussian quantile
# of its rank, so that every column has a Gaussian histogram. This model is known as the Gaussian
# copula, or the nonparanormal (Liu et al., 2009). It undoes any distortion that keeps the order of
# the values.
#
# We compare both with plain LoGo in three scenarios: linear links, the same series after each has
# been skewed by taking its exponential, and V-shaped links. The non-parametric score has no
# p-value, so we judge the ranking of the pairs, by its **average precision**. Go down the ranking,
# note at each true link the share of the pairs so far that are true links, and average these
# shares. The result is 1 if all true links come first. For a random order it is a little above the
# share of pairs that are linked, which here is one in nine.

# %%
experiment = nonparametric.lengths(n_processes=n_processes, seed=seed)
lengths = sorted({unit["q"] for unit in experiment.units})
print(runner.verify(experiment, number=0, q=lengths[0], ignore=["seconds"]))
print("{p} variables with {p} links, and {lags} lags.".format(**experiment.settings))
rankings = runner.results(experiment)
precision = rankings.groupby(["scenario", "method", "q"])["average_precision"].agg(["mean", "sem"])

# %%
fig, axes = plt.subplots(1, 3, figsize=(10, 3.3), sharey=True)
drawn = {}
for ax, scenario in zip(axes, nonparametric.SCENARIOS, strict=True):
    for method in nonparametric.METHODS:
        curve = precision.loc[scenario, method]
        bars = ax.errorbar(curve.index, curve["mean"], curve["sem"], **style.line(method))
        drawn[scenario, bars.get_label()] = dict(zip(*bars.lines[0].get_data(), strict=True))
    ax.set(title=scenario, xscale="log", xlabel="rows, q", ylim=(0, 1))
    ax.set_xticks(lengths, lengths)
    ax.minorticks_off()
axes[0].set_ylabel("average precision")
axes[0].legend(loc="lower right")
print(display.table(pd.DataFrame(drawn).T.rename_axis(columns="rows"), 2))
display.figure(fig, "nonparametric_logo")

# %% [markdown]
# The error bars are standard errors. On linear links, in the left panel, the non-parametric LoGo
# trails the other two until about 400 rows. In the middle panel the skew hurts plain LoGo only. The
# other two have the same curves as on the left, because taking the exponential does not change the
# ranks. (Our nearest-neighbour estimate of mutual information also starts by ranking each column.)
# On V-shaped links, in the right panel, ranks do not help, and only the non-parametric LoGo
# improves with more rows.
#
# To tell real differences from chance, we take the difference in average precision between two
# methods on each simulated series. We count a method as *ahead* at some length if its mean
# difference exceeds two standard errors, and report the length from which it stays ahead. The table
# gives each mean difference with its standard error.

# %%
differences = {}
for method, rival in [
    ("logo-ranks", "logo"),
    ("logo-neighbours", "logo"),
    ("logo-neighbours", "logo-ranks"),
]:
    contest = f"{style.label(method)} minus {style.label(rival)}"
    gains = nonparametric.gains(rankings, method, over=rival)
    print(f"{style.label(method)}, compared with {style.label(rival)}:")
    for scenario in nonparametric.SCENARIOS:
        gain = gains.loc[scenario]
        start = nonparametric.pays_from(gain)
        verdict = f"ahead from {start} rows on" if start else "never stays ahead"
        behind = gain.index[gain["mean"] < -nonparametric.STANDARD_ERRORS * gain["sem"]]
        if len(behind):
            verdict += f"; behind at {', '.join(map(str, behind))} rows"
        print(f"  {scenario}: {verdict}.")
        differences[contest, scenario] = gain.apply("{0[mean]:+z.2f} ± {0[sem]:.2f}".format, axis=1)
display.table(pd.DataFrame(differences).T.rename_axis(columns="rows"))

# %% [markdown]
# Among so many comparisons, a difference that only just exceeds two standard errors may be chance.
# The large differences are clear, though. Ranks lose almost nothing on linear links and gain much
# on skewed series, so they are the first thing to try on such data. Nearest neighbours begin to
# find V-shaped links at about 50 rows, and rank them well from 200. But because they assume less,
# they need more rows than the Gaussian formula when the links are linear. They are also far slower,
# since every pair of columns needs its own search for neighbours, and they give no p-values. For
# these reasons the non-parametric LoGo is not one of the methods of `discover`.
#
# ## Exercises
#
# 1. Let $x$ be Gaussian with mean $\mu$ and variance 1. Find the covariance of $x$ and $|x|$. When
#    can a linear method detect a V-shaped link?
# 2. Without a link, the deviance $d$ of one term has a $\chi^2$ distribution with one degree of
#    freedom. Show that $P(d - 2c > a) \le e^{-c}\,P(d > a)$ for any positive cost $c$ and threshold
#    $a$. By what factor must a p-value be multiplied if each column has 12 extra terms with
#    $c = 2.5$? And with $c = 0$?
# 3. In $y_t = |x_{t-1}|\,u_t$, the source sets the variance of the target and has no effect on its
#    mean. Is there a transfer entropy? Which of the nonlinear method and the nearest neighbours can
#    detect it?
#
# ## Solutions
#
# **1.** For a Gaussian of variance 1, integration by parts gives
# $\operatorname{Cov}(x, f(x)) = \mathbb E[f'(x)]$. The slope of $|x|$ is $+1$ for positive and $-1$
# for negative $x$, so the covariance is $P(x > 0) - P(x < 0) = 2\Phi(\mu) - 1$, where $\Phi$ is the
# standard Gaussian distribution function. We check this on a sample.

# %%
noise = np.random.default_rng(0).standard_normal(200_000)
for mean in (0, 0.5, 2):
    sampled, exact = np.cov(mean + noise, np.abs(mean + noise))[0, 1], 2 * stats.norm.cdf(mean) - 1
    print(f"Mean {mean}: the covariance is {sampled:z.2f}, and the formula gives {exact:.2f}.")
    assert abs(sampled - exact) < 0.01

# %% [markdown]
# The covariance is zero only if the source is centred on the tip of the V. Otherwise more of the
# data lie on one arm, and a straight line detects the link, although it misdescribes its shape.
#
# **2.** The density of $d$ at the value $s$ is proportional to $s^{-1/2} e^{-s/2}$. Moving from $s$
# to $s + 2c$ multiplies the second factor by $e^{-c}$, and makes the first factor smaller. So the
# density at $s + 2c$ is at most $e^{-c}$ times that at $s$. Integrating over all $s > a$ gives the
# claim.

# %%
cost, extra_terms, deviances = 2.5, 12, np.linspace(0.1, 50, 500)
ratios = stats.chi2.sf(deviances + 2 * cost, 1) / stats.chi2.sf(deviances, 1)
assert (ratios <= np.exp(-cost)).all()
print(
    f"The largest ratio of the two tails is {ratios.max():.3f}; the bound is {np.exp(-cost):.3f}."
)
print(f"The factor is {1 + extra_terms * np.exp(-cost):.1f} with the cost,", end=" ")
print(f"and {1 + extra_terms} without it.")

# %% [markdown]
# The cost thus protects linear links. In exchange, a curve or a product passes the test only if its
# deviance is larger, by $2c = 5$, than a straight term would need.
#
# **3.** Knowing $x_{t-1}$ tells us how far from zero $y_t$ is likely to fall, so it reduces our
# uncertainty, and the transfer entropy is positive. We compare the estimate with that in the
# reverse direction, where the true value is zero.

# %%
x, u = np.random.default_rng(0).standard_normal((2, 1000))
y = np.abs(np.roll(x, 1)) * u
forwards, backwards = info.knn_transfer_entropy(x, y), info.knn_transfer_entropy(y, x)
links = cc.discover(pd.DataFrame({"x": x, "y": y}), 1, method="nonlinear").links
print(f"Nearest neighbours: {forwards:.2f} nats from x to y, and {backwards:z.2f} from y to x.")
print(f"The nonlinear method finds {len(links)} links.")
assert forwards > 0.2 and abs(backwards) < 0.05 and links.empty

# %% [markdown]
# The nearest neighbours detect the link, because they compare whole distributions. (A transfer
# entropy cannot be negative, but an estimate of zero can fall on either side of it.) The nonlinear
# method is a regression, so it looks only for changes in the target's mean, and finds nothing.
#
# ## What we learned
#
# - The search of the default method extends to curves and products. From about 200 rows on it finds
#   most such links, and linear links lose little.
# - Keeping false links out takes care with outliers, heteroskedasticity and each series' own
#   nonlinear dynamics. On long series from a continuous chaotic system, the FDR still exceeded 5%.
# - The method does not look for products of three variables, for effects on the target's variance
#   alone, or for nonlinear same-time links.
# - LoGo's sum over cliques needs no Gaussian formula. With nearest neighbours it finds V-shaped
#   links, but it needs more rows for linear ones.
#
# Next: [other graphs for LoGo](17_filtering_networks.ipynb).

# %% [markdown]
# ## References
#
# - Assaad, C. K., Devijver, E. and Gaussier, E. (2022). Survey and evaluation of causal discovery methods for time series. *Journal of Artificial Intelligence Research* 73, 767–819. [doi:10.1613/jair.1.13428](https://doi.org/10.1613/jair.1.13428).
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Barfuss, W., Massara, G. P., Di Matteo, T. and Aste, T. (2016). Parsimonious modeling with information filtering networks. *Physical Review E* 94(6), 062306. [doi:10.1103/PhysRevE.94.062306](https://doi.org/10.1103/PhysRevE.94.062306).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Breiman, L. (2001). Random forests. *Machine Learning* 45(1), 5–32. [doi:10.1023/A:1010933404324](https://doi.org/10.1023/A:1010933404324).
# - Frenzel, S. and Pompe, B. (2007). Partial mutual information for coupling analysis of multivariate time series. *Physical Review Letters* 99, 204101. [doi:10.1103/PhysRevLett.99.204101](https://doi.org/10.1103/PhysRevLett.99.204101).
# - Huber, P. J. (1964). Robust estimation of a location parameter. *The Annals of Mathematical Statistics* 35(1), 73–101. [doi:10.1214/aoms/1177703732](https://doi.org/10.1214/aoms/1177703732).
# - Khanna, S. and Tan, V. Y. F. (2020). Economy statistical recurrent units for inferring nonlinear Granger causality. In *International Conference on Learning Representations*. [arXiv:1911.09879](https://arxiv.org/abs/1911.09879).
# - Kozachenko, L. F. and Leonenko, N. N. (1987). Sample estimate of the entropy of a random vector. *Problems of Information Transmission* 23(2), 95–101.
# - Kraskov, A., Stögbauer, H. and Grassberger, P. (2004). Estimating mutual information. *Physical Review E* 69(6), 066138. [doi:10.1103/PhysRevE.69.066138](https://doi.org/10.1103/PhysRevE.69.066138).
# - Larsen, W. A. and McCleary, S. J. (1972). The use of partial residual plots in regression analysis. *Technometrics* 14(3), 781–790. [doi:10.2307/1267305](https://doi.org/10.2307/1267305).
# - Linfoot, E. H. (1957). An informational measure of correlation. *Information and Control* 1(1), 85–89. [doi:10.1016/S0019-9958(57)90116-X](https://doi.org/10.1016/S0019-9958%2857%2990116-X).
# - Liu, H., Lafferty, J. and Wasserman, L. (2009). The nonparanormal: semiparametric estimation of high dimensional undirected graphs. *Journal of Machine Learning Research* 10, 2295–2328.
# - Lorenz, E. N. (1996). Predictability: a problem partly solved. In *Proceedings of the Seminar on Predictability*, ECMWF, 1–18.
# - Massara, G. P., Di Matteo, T. and Aste, T. (2017). Network filtering for big data: Triangulated Maximally Filtered Graph. *Journal of Complex Networks* 5(2), 161–178. [doi:10.1093/comnet/cnw015](https://doi.org/10.1093/comnet/cnw015).
# - May, R. M. (1976). Simple mathematical models with very complicated dynamics. *Nature* 261, 459–467. [doi:10.1038/261459a0](https://doi.org/10.1038/261459a0).
# - Runge, J., Nowack, P., Kretschmer, M., Flaxman, S. and Sejdinovic, D. (2019). Detecting and quantifying causal associations in large nonlinear time series datasets. *Science Advances* 5(11), eaau4996. [doi:10.1126/sciadv.aau4996](https://doi.org/10.1126/sciadv.aau4996).
# - Schreiber, T. (2000). Measuring information transfer. *Physical Review Letters* 85(2), 461–464. [doi:10.1103/PhysRevLett.85.461](https://doi.org/10.1103/PhysRevLett.85.461).
# - Székely, G. J., Rizzo, M. L. and Bakirov, N. K. (2007). Measuring and testing dependence by correlation of distances. *The Annals of Statistics* 35(6), 2769–2794. [doi:10.1214/009053607000000505](https://doi.org/10.1214/009053607000000505).
# - White, H. (1980). A heteroskedasticity-consistent covariance matrix estimator and a direct test for heteroskedasticity. *Econometrica* 48(4), 817–838. [doi:10.2307/1912934](https://doi.org/10.2307/1912934).
