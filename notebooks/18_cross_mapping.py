# %% [markdown]
# # 18. When is cross mapping the better tool?
#
# Aste and Di Matteo (2017) end by naming another way to find links in short series, **multispatial
# convergent cross mapping** (Sugihara et al., 2012; Clark et al., 2015), and leave the comparison
# to future work. That method comes from ecology, where a field study often has many plots of land
# and only a few years of counts from each. Each plot is a **replicate**: a separate run of the same
# system, which the other notebooks call a trial.
#
# Our methods follow Granger (1969), and ask whether the past of a cause helps to predict its
# effect. Cross mapping turns the question round: **can the cause be recovered from the history of
# its effect?** We build the method step by step, and then compare it with ours, first on the
# systems that it was made for and then on the paper's. The page on
# [notation and terms](../docs/notation.md) collects the words that all the notebooks share.
#
# The text describes the results at the default parameters. With those, the comparisons are read
# from stored runs, and a few of their simulations are repeated here as a check. (The printed line
# of that check calls each simulation a *unit*.) Other values of `n_processes` or `seed` compute
# them afresh, which takes minutes; go by the printed output then.

# %% tags=["parameters"]
n_processes = 40  # simulated systems in each setting of the coupled maps
n_resamples = 100  # libraries drawn at each size in the worked example
seed = 2026

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from causal_study import display, style
from causal_study.benchmarks import cross_mapping as ccm
from causal_study.benchmarks import map_comparison
from causal_study.benchmarks.maps import Maps
from causal_study.running import runner

style.use()

# %% [markdown]
# ## Two populations, one of which holds the other back
#
# A **map** is a rule that gives the next value of a series from the present one. In the **logistic
# map** (May, 1976), a population grows at the rate $r$ and is held back by its own size. We take
# two such populations, and let $x$ also hold $y$ back, with a strength $\beta$ that is called the
# **coupling**:
#
# $$ x_{t+1} = x_t\,(r_x - r_x x_t), \qquad y_{t+1} = y_t\,(r_y - r_y y_t - \beta\,x_t) . $$
#
# These rules are **deterministic**: nothing in them is random. Yet at high rates of growth they are
# **chaotic**, which means that two runs that start close together soon have nothing in common. We
# observe many short replicates, each from its own starting values, and add a little measurement
# noise.

# %%
example = Maps(coupling=0.2, noise=0.02, n_replicates=40)
trials, links = example.simulate([seed])
x, y = 0, 1
print(
    f"{example.n_replicates} replicates of {example.length} steps, with a coupling of "
    f"{example.coupling} and noise of {example.noise} standard deviations."
)
before, after = np.vstack([each[:-1] for each in trials]), np.vstack([each[1:] for each in trials])
print(f"Correlation of x with the next y: {np.corrcoef(before[:, x], after[:, y])[0, 1]:z.2f}")

# %%
fig, axes = plt.subplots(1, 4, figsize=(10, 2.3), sharey=True)
for number, (ax, trial) in enumerate(zip(axes, trials, strict=False), start=1):
    ax.plot(trial[:, x], "o-", color="black", label="x, the cause")
    ax.plot(trial[:, y], "s--", color="grey", label="y, the effect")
    ax.set(title=f"replicate {number}", xlabel="step", xticks=range(0, len(trial), 3), ylim=(0, 1))
axes[0].set_ylabel("population")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
for line in axes[0].lines:
    print(f"Replicate 1 of {line.get_label()}: {line.get_ydata().round(2)}")
display.figure(fig, "ccm_replicates")

# %% [markdown]
# The figure shows the first four replicates. The two populations rise and fall together in some and
# alternately in others, and over all the replicates the correlation of $x$ with the next $y$ is
# nearly zero. Neither the eye nor a correlation can tell which series drives the other.
#
# ## The history of the effect reveals the cause
#
# Solve the second rule for $x_t$:
#
# $$ x_t = \frac1\beta \left( r_y - r_y y_t - \frac{y_{t+1}}{y_t} \right) . $$
#
# Two successive values of $y$ are enough to tell what $x$ was. The reverse does not hold, because
# $y$ does not appear in the rule for $x$. To see this, we plot each value of a series against the
# value before it, and colour the point by the *other* series. For each panel we also print how
# similar the colours of neighbouring points are.

# %%
fig, axes = plt.subplots(1, 2, figsize=(9, 3.5))
for ax, (own, other) in zip(axes, [(y, x), (x, y)], strict=True):
    name, other_name = "xy"[own], "xy"[other]
    points = ax.scatter(before[:, own], after[:, own], c=before[:, other], s=12)
    ax.set(xlabel=f"${name}_t$", ylabel=f"${name}_{{t+1}}$", title=f"the history of {name}")
    fig.colorbar(points, label=f"${other_name}_t$")

    places, colours = np.array(points.get_offsets()), np.array(points.get_array())
    closest = np.linalg.norm(places[:, None] - places, axis=2).argsort(axis=1)[:, 1]
    similarity = np.corrcoef(colours, colours[closest])[0, 1]
    print(f"In {ax.get_title()}, the colours of closest points correlate by {similarity:z.2f}.")
display.figure(fig, "ccm_states")

# %% [markdown]
# On the left the colours lie in layers: the larger $x_t$ was, the lower $y_{t+1}$ is. Points that
# are close together therefore have a similar $x$. On the right the colours are mixed along one
# curve, so a position on it says little about $y$.
#
# With real data we do not know the rules, but we do not need them. The last $E$ values of a series,
# $(y_t, y_{t-1}, \dots, y_{t-E+1})$, are called its **state**, or its delay embedding, and $E$ is
# the **embedding dimension**. A theorem of Takens (1981) says that, in a deterministic system and
# with $E$ large enough, the state of one variable generally determines the values of all the
# variables that drive it.
#
# ## Estimating the cause from similar states
#
# To estimate $x$ at some time, we look for other times at which $y$ was in a similar state. The
# states among which we may look are called the **library**. We take the $E + 1$ nearest, never the
# state itself, and form a weighted mean of the values of $x$ that went with them. A neighbour at
# the distance $d$ gets the weight $e^{-d/d_1}$, where $d_1$ is the distance of the nearest. This
# form of nearest-neighbour regression is called **simplex projection** (Sugihara and May, 1990).
#
# Using it to estimate one variable from the states of another is **cross mapping**
# (Sugihara et al., 2012). Its **skill** is the correlation between the estimates and the true
# values. Here is one estimate, step by step, with $E = 2$.

# %%
E = 2
states, causes = np.column_stack([after[:, y], before[:, y]]), before[:, x]
distances = np.linalg.norm(states - states[0], axis=1)
nearest = np.argsort(distances)[1 : E + 2]  # the very nearest is the state itself
weights = np.exp(-distances[nearest] / distances[nearest[0]])
estimate = weights @ causes[nearest] / weights.sum()
print(f"At the three neighbours x was {causes[nearest].round(3)}.")
print(f"The estimate is {estimate:.3f}, and the true value is {causes[0]:.3f}.")

embedding = ccm.embed(trials, y, E, delays=[1])  # x is wanted one step before the last y
assert np.isclose(ccm.simplex(embedding)[0, x], estimate)

# %% [markdown]
# The estimate is close to the true value, although it used only states of $y$ to choose the
# neighbours. The last line checks that the function `simplex`, which does this for all states at
# once, gives the same number. The project's tests also compare that function, on a single series,
# with pyEDM, the package of Sugihara's laboratory. The two agree to within rounding errors.
#
# How large should $E$ be? With too few values, different situations look alike. With too many, no
# state has close neighbours. The usual choice is the $E$ at which the states of a series best
# predict its own next value, so we tabulate the skill of that prediction.

# %%
dimensions = [1, 2, 3, 4, 5]
own_skill = {
    name: {dimension: ccm.self_prediction(trials, variable, dimension) for dimension in dimensions}
    for variable, name in enumerate("xy")
}
best = [ccm.best_dimension(trials, variable, dimensions) for variable in (x, y)]
print(f"x predicts itself best with E = {best[x]}, and y with E = {best[y]}. The skills are:")
display.table(pd.DataFrame(own_skill).rename_axis("E").T, 4)

# %% [markdown]
# All the skills are high, and the differences are small. Going from one value to two helps $y$ more
# than $x$, because the second value carries information about the driver of $y$.
#
# ## Convergence, and many short replicates
#
# Some skill can come from a mere correlation between the two series. The sign of a causal link is
# that the skill *rises* as the library grows, because the nearest states then come closer. This
# rise is the **convergence** in the method's name.
#
# One short replicate gives too small a library. Clark et al. (2015) saw that the neighbours need
# not come from the same plot, which is why their version is called **multispatial**. They fill the
# library with whole replicates, drawn at random with replacement until it has the size that is
# wanted, and repeat the draw many times. This is a **bootstrap** (Efron, 1979). A link is accepted
# if the skill is positive, and the largest library beats the smallest by more than the variation
# between draws can explain. We try this in both directions. As above, we estimate the supposed
# cause one step before the last value of the state.

# %%
rng = np.random.default_rng(seed)
convergence = {}
for source, target in [(x, y), (y, x)]:
    embedding = ccm.embed(trials, target, best[target], delays=[1])
    sizes = np.geomspace(best[target] + 2, len(embedding.values), 8).round().astype(int)
    skills = [ccm.bootstrap_skills(embedding, size, n_resamples, rng)[:, source] for size in sizes]
    convergence["xy"[source], "xy"[target]] = sizes, np.quantile(skills, [0.05, 0.5, 0.95], axis=1)

# %%
fig, ax = plt.subplots(figsize=(7, 3.5))
for pair, look in zip(convergence, ["o-k", "s--C8"], strict=True):
    sizes, (low, median, high) = convergence[pair]
    label = "{0} estimated from the states of {1}, which tests {0} → {1}".format(*pair)
    (curve,) = ax.plot(sizes, median, look, label=label)
    ax.fill_between(sizes, low, high, color=curve.get_color(), alpha=0.15, linewidth=0)
    first, last = curve.get_ydata()[[0, -1]]
    print(f"{curve.get_label()}: the skill goes from {first:z.2f} to {last:z.2f}.")
ax.set(xscale="log", xlabel="states in the library", ylabel="skill (correlation with the truth)")
fig.legend(loc="outside upper center")
display.figure(fig, "ccm_convergence")

# %% [markdown]
# Each line is the median of the draws, and its band contains 90% of them. The skill rises for the
# true link $x \to y$, and stays near zero for the reverse. Note the direction: it is the states of
# the *effect* that recover the *cause*.
#
# ## How we compare the methods
#
# We run cross mapping in two ways. Both are our own code, written from the published descriptions;
# the R package of Clark et al. (2015) was not run.
#
# - **Basic.** The source is estimated at the time of the last value in the target's state. $E$ is
#   the dimension at which the target best predicts itself. (The manual of the R package uses the
#   source's best dimension instead.) The test is that of convergence, as above.
# - **Tuned**, with the settings that gave it the best results on simulations with another seed. The
#   source is estimated one or more steps earlier (Ye et al., 2015), up to the longest lag that our
#   methods are given. This number of steps is the **delay**. The best delay counts, and its p-value
#   is multiplied by the number of delays that were tried. $E$ is chosen as before, but from a
#   narrower range, which is printed below. The test is a **surrogate test**: it compares the skill
#   with that obtained when the source is taken from the wrong replicates, which destroys any link.
#   If there is only one replicate, the source is shifted in time instead.
#
# Both tests use 100 random draws. Counting among them could give no p-value below 0.01, which is
# too coarse when many pairs are tested. So we fit a Gaussian distribution to the draws, and take
# the p-value from its tail.
#
# We compare them with three of our methods: the nonlinear method of
# [notebook 16](16_nonlinear_links.ipynb), the default of [notebook 11](11_default_method.ipynb),
# and LoGo (Barfuss et al., 2016), which the paper recommends. These are told the number of lags,
# and are otherwise left at their defaults. The p-values of all five go through the same correction
# for multiple testing, that of Benjamini and Hochberg (1995) at 5%. We use three measures, each
# averaged over the simulated systems:
#
# - **F1** is the harmonic mean of the share of the true links that are found and the share of the
#   reported links that are true. It is 1 for a perfect network, and 0 if no true link is found.
# - The **false discovery rate** (FDR) is the share of the reported links that are false, counted as
#   0 if none is reported. The correction should keep it below 5%.
# - **AUROC**, the area under the receiver operating characteristic curve, is the probability that a
#   true link is ranked above a pair without one, so 0.5 is guessing. It needs only a ranking of the
#   pairs: our methods rank them by p-value, and cross mapping by skill. With two variables and one
#   link, it is the share of the runs that get the direction right.
#
# ## On coupled maps
#
# We start from one setting of the logistic maps, which we call the baseline, and change one thing
# at a time: the coupling, the measurement noise, or the length of the replicates. As the replicates
# get longer they get fewer, so that the amount of data stays the same. The next cell loads the
# results and names each setting.

# %%
ours, theirs = map_comparison.on_maps(n_processes, seed)
for experiment in (ours, theirs):
    print(runner.verify(experiment, number=0, rule="Ricker", ignore=["seconds"]))
rows = pd.concat([runner.results(ours), runner.results(theirs)], ignore_index=True)

MEASURES = {"f1": "F1", "fdp": "FDR", "auroc": "AUROC"}
NAMES = {method: style.label(method) for method in map_comparison.OURS}
NAMES |= {"ccm": "Cross mapping, tuned", "ccm-published": "Cross mapping, basic"}
SYSTEMS = {"one way": "pair", "network": "network"}


def setting_name(wiring, varied, value):
    change = "baseline" if value == getattr(Maps, varied) else f"{varied} {value}"
    return f"{SYSTEMS[wiring]}, {change}"


def means(rows, by, measures=MEASURES):
    """A block for each measure, with a row for each value of `by` and a column for each method."""
    groups = rows.groupby([by, "method"], sort=False)
    blocks = {label: groups[name].mean().unstack(sort=False) for name, label in measures.items()}
    return pd.concat(blocks)[list(NAMES)].rename(columns=NAMES).dropna(how="all")


def print_tuning(experiment):
    tuning = experiment.settings["methods"]["ccm"]
    print("Tuned cross mapping tries E in {dimensions}, and delays in {delays}.".format(**tuning))


rows["setting"] = rows["case"]
for varied in map_comparison.SWEEPS:
    swept = map_comparison.along(rows, varied)
    rows.loc[swept.index, "setting"] = [
        setting_name(wiring, varied, value)
        for wiring, value in zip(swept["wiring"], swept[varied], strict=True)
    ]
sweep_means = means(rows[rows["case"] == "sweep"], "setting")

print(
    f"The baseline: coupling {Maps.coupling}, noise {Maps.noise}, {Maps.n_replicates} replicates "
    f"of {Maps.length} steps. {n_processes} systems for each setting, and {ours.settings['lags']} lags."
)
print_tuning(theirs)

# %% [markdown]
# The first system is the pair from above, in which one variable drives the other. In the figure,
# each column of panels changes one thing, and each row shows one measure. The values on the
# horizontal axes are evenly spaced, and not to scale.

# %%
AXES = {
    "coupling": "coupling",
    "noise": "noise, in standard deviations",
    "length": "steps in each replicate",
}
LINES = {method: style.line(method) for method in (*map_comparison.OURS, "ccm")}
LINES["ccm-published"] = LINES["ccm"] | {"ls": "--", "mfc": "white"}


def draw_sweeps(wiring):
    fig, axes = plt.subplots(3, 3, figsize=(10, 6.8), sharex="col", sharey="row")
    for column, (varied, values) in zip(axes.T, map_comparison.SWEEPS.items(), strict=True):
        swept = map_comparison.along(rows[rows["wiring"] == wiring], varied)
        settings = [setting_name(wiring, varied, value) for value in values]
        for ax, (measure, label) in zip(column, MEASURES.items(), strict=True):
            for method, name in NAMES.items():
                scores = swept[swept["method"] == method].groupby(varied)[measure]
                look = LINES[method] | {"label": name}
                bars = ax.errorbar(range(len(values)), scores.mean(), scores.sem(), **look)
                drawn = bars.lines[0].get_ydata().astype(float)
                assert np.allclose(drawn, sweep_means.loc[label].loc[settings, name])
        column[1].axhline(map_comparison.ALPHA, color="grey", linestyle=":")
        column[2].set(xticks=range(len(values)), xticklabels=values, xlabel=AXES[varied])
    for ax, label in zip(axes[:, 0], MEASURES.values(), strict=True):
        ax.set_ylabel(label)
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return fig


display.figure(draw_sweeps("one way"), "ccm_pairs")

# %% [markdown]
# The error bars are standard errors, and the dotted line marks an FDR of 5%. The default and LoGo
# fit straight lines, and a chaotic map is far from straight, so they find almost nothing unless the
# coupling is strong. Basic cross mapping also needs the strongest coupling to find the link in most
# runs. The real contest is between tuned cross mapping and the nonlinear method. Both have an F1
# near 1 at the baseline, even with replicates of five steps. Both fail when the coupling is very
# weak or the noise is strong. The clearest difference is at a coupling of 0.03, where only the
# nonlinear method finds the link. At the strongest coupling, tuned cross mapping also reports the
# reverse link in about a quarter of the runs, and its FDR rises above 5%.
#
# The second system is a network of five maps with five random links.

# %%
display.figure(draw_sweeps("network"), "ccm_networks")

# %% [markdown]
# Look at the middle row. Except at the two weakest couplings, 15% to 35% of the links that tuned
# cross mapping reports are false, while the nonlinear method stays near or below 5%. Cross mapping
# takes one pair at a time. If $a$ drives $b$ and $b$ drives $c$, then the history of $c$ carries
# information about $a$ too, and that indirect influence counts here as a false link. Two effects of
# a common cause can look linked as well. Our methods condition on the other variables, so they can
# rule such pairs out. In the top row, cross mapping is clearly ahead only at the strongest noise,
# where the nonlinear method finds almost nothing.
#
# For reference, here are the numbers behind both figures.

# %%
display.table(sweep_means, 2)

# %% [markdown]
# ## Cases that should favour cross mapping
#
# The logistic rule is made of a square and a product, and the nonlinear method has exactly such
# terms. So the comparison above may favour it. Cross mapping assumes no shape at all, and does not
# need every variable to be observed. The next cases are chosen to test those strengths. Each is a
# pair of maps, unless it is called a network.
#
# | case | what is different |
# |---|---|
# | both ways | Each variable drives the other. There is no unlinked pair, and so no AUROC. |
# | random shocks | The rates of growth change at random from step to step. |
# | weak, no noise | The coupling is very weak, but there are more replicates and they are measured exactly. |
# | hidden go-between | $x$ drives $y$ only through a third map, a **mediator**, which is not observed. This counts as a link. |
# | hidden second driver | An unobserved map drives $y$ as well. |
# | Ricker | The rule is that of Ricker (1954), $y_{t+1} = y_t \exp(r - r y_t - \beta x_t)$, which is not a polynomial. |
# | every 3rd or 5th step | The maps are observed less often. The rule from one observation to the next is then the logistic rule applied several times, which is a curve with many peaks. |

# %%
special = rows[rows["case"].isin(map_comparison.SPECIAL)]
has_links = special["f1"].notna()
display.table(means(special[has_links], "case"), 2)

# %% [markdown]
# In the first seven cases, the nonlinear method and tuned cross mapping both find most links. Cross
# mapping has a clear lead in F1 on the pairs that are observed at every third or fifth step. At
# every fifth step, the nonlinear method's few curves cannot follow the rule, and it falls behind
# even the two linear methods. Cross mapping pays for its lead with an FDR of 10% or more. In the
# network that is observed at every third step, both report too many false links: 12% for the
# nonlinear method, and 32% for cross mapping.
#
# A method must also report nothing when there is nothing to find. In the next pairs neither
# variable drives the other. In the last of them, an unobserved map drives both. Such a hidden
# common driver is also called a **confounder**. The table gives the share of the runs that report a
# link, which should be at most 5%.

# %%
unlinked = special[~has_links].assign(any_link=lambda table: table["links"] > 0)
display.table(means(unlinked, "case", {"any_link": "runs with a link"}), 2)

# %% [markdown]
# Each share comes from only 40 runs. If the true share is 5%, chance gives four or more such runs
# (10%) about one time in seven, so the first two rows show no clear excess. With the confounder,
# tuned cross mapping and our nonlinear method report a link in six and seven runs. Chance gives six or
# more only about one time in seventy. That suggests that the confounder misleads both, although 40 runs are
# too few to say by how much.
#
# ## Who wins where?
#
# All methods saw the same systems, so we can subtract the score of one of our methods from that of
# tuned cross mapping, system by system. We count a setting as a win or a loss for cross mapping if
# the mean difference lies more than two standard errors from zero. Among this many settings, one or
# two narrow results may be chance.

# %%
tally = {}
for measure in ("f1", "auroc"):
    scores = rows.pivot(index=["setting", "number"], columns="method", values=measure).dropna()
    for rival in map_comparison.OURS:
        leads = (scores["ccm"] - scores[rival]).groupby("setting").agg(["mean", "sem"])
        won, lost = (leads[sign * leads["mean"] > 2 * leads["sem"]] for sign in (1, -1))
        tally[MEASURES[measure], NAMES[rival]] = {
            "cross mapping wins": len(won),
            "no clear difference": len(leads) - len(won) - len(lost),
            "cross mapping loses": len(lost),
        }
        if rival == "nonlinear":
            for verb, settings in [("beats", won), ("trails", lost)]:
                print(f"In {MEASURES[measure]}, cross mapping {verb} the nonlinear method in:")
                for setting, (lead, error) in settings.iterrows():
                    print(f"  {setting}, by {abs(lead):.2f} ± {error:.2f}")
                if settings.empty:
                    print("  no setting")
display.table(pd.DataFrame(tally).T.rename_axis(["measure", "against"]))

# %% [markdown]
# The table counts settings. Tuned cross mapping beats the two linear methods in most of them, and
# loses to them in none. Against the nonlinear method it loses more often than it wins, mostly on
# networks. Its wins come where the maps are observed only every few steps, and in the noisiest
# network.
#
# ## On the paper's process
#
# The paper's process is the opposite kind of system. We use the version of it that
# [notebook 4](04_process_and_tests.ipynb) calls the reference process. It has one replicate of many
# variables with linear links, and new random noise drives it at every step. It is not
# deterministic, so the theorem of Takens does not apply. Cross mapping can still detect a
# dependence, as any nearest-neighbour regression can.
#
# Only about one pair in a hundred is linked here. A ranking can then put many unlinked pairs near
# the top and still have a high AUROC. So we add the **average precision**: go down the ranking,
# note at each true link the share of the pairs so far that are true links, and average these
# shares.

# %%
ours_there, theirs_there = map_comparison.on_reference(seed=seed)
print(runner.verify(ours_there, number=0, q=50, ignore=["seconds"]))
reference = pd.concat([runner.results(ours_there), runner.results(theirs_there)])
print("{p} variables and {lags} lags.".format(**ours_there.settings), end=" ")
print(f"{reference['number'].nunique()} processes at each number of rows.")
print_tuning(theirs_there)
table = means(reference, "q", MEASURES | {"average_precision": "average precision"})
for q, row in table.loc["F1"].iterrows():
    print(f"With {q} rows, by F1: {' > '.join(row.sort_values(ascending=False).index)}.")
display.table(table.rename_axis([None, "rows"]), 2)

# %% [markdown]
# The default and the nonlinear method are far ahead. Tuned cross mapping has a higher F1 than LoGo
# at 50 rows and a lower one at 200, but at both lengths more than a third of its links are false.
# As in the networks of maps, it tests each pair alone, so a pair that shares a cause, or is joined
# by a chain, can look linked. The basic form finds nothing. It estimates the source at the same
# time as the target, whereas a link of this process acts after a delay, by which time the source
# has taken a largely unrelated value.
#
# ## Exercises
#
# 1. Simulate the two logistic maps yourself, and recover $x$ from $y$ with the formula for $x_t$
#    above. Then add noise with a standard deviation of 0.002 to $y$. How does the error of the
#    recovered $x$ depend on the coupling $\beta$?
# 2. Estimate $x_{t-d}$ from the state $(y_t, y_{t-1})$ for the delays $d = -1, 0, 1, 2$. At which
#    delay do you expect the highest skill? What does that say about the basic form of cross
#    mapping?
#
# ## Solutions
#
# **1.** We run the maps with $r_x = 3.8$ and $r_y = 3.7$, and measure the error by its root mean
# square.


# %%
def recovery_error(coupling, noise, r_x=3.8, r_y=3.7):
    cause, effect = np.full((2, 1000), 0.4)
    for t in range(999):
        cause[t + 1] = cause[t] * (r_x - r_x * cause[t])
        effect[t + 1] = effect[t] * (r_y - r_y * effect[t] - coupling * cause[t])
    seen = effect + noise * np.random.default_rng(0).standard_normal(1000)
    recovered = (r_y - r_y * seen[:-1] - seen[1:] / seen[:-1]) / coupling
    return np.sqrt(np.mean((recovered - cause[:-1]) ** 2))


assert recovery_error(0.1, noise=0) < 1e-12
errors = {coupling: recovery_error(coupling, noise=0.002) for coupling in (0.01, 0.03, 0.1)}
for coupling, error in errors.items():
    print(f"With a coupling of {coupling}, the error is {error:.2f}.")
assert 8 < errors[0.01] / errors[0.1] < 12

# %% [markdown]
# Without noise the recovery is exact. With noise, the formula divides the error by $\beta$, so a
# coupling ten times weaker gives an error ten times larger. Since $x$ lies between 0 and 1, nothing
# is left of it at the weakest coupling. What matters is thus the ratio of the noise to the
# coupling, which is why weak coupling and strong noise had similar effects in the figures.
#
# **2.** The state $(y_t, y_{t-1})$ determines $x_{t-1}$ directly, so we expect the best skill at a
# delay of 1.

# %%
replicates, _ = example.simulate([0])
delays = [-1, 0, 1, 2]
embedding = ccm.embed(replicates, y, 2, delays)
skills = ccm.skill(ccm.simplex(embedding), embedding.values).reshape(len(delays), 2)[:, x]
assert delays[skills.argmax()] == 1
display.table(pd.DataFrame({"delay": delays, "skill": skills}), 2, index=False)

# %% [markdown]
# Later values of $x$ follow from $x_{t-1}$ too, but each step of a chaotic map magnifies the error,
# so the skill falls at the delays 0 and $-1$. It also falls at the delay 2, because two different
# values of $x_{t-2}$ lead to the same $x_{t-1}$. The basic form uses a delay of 0, and so gives up
# part of the skill. Ye et al. (2015) also use the best delay as a check of direction, because a
# cause must be recovered best at a time before its effect.
#
# ## What we learned
#
# - Cross mapping recovers a cause from the history of its effect. It needs no formula for the link,
#   and replicates of a few steps are enough for it.
# - Its settings matter. The tuned form, which estimates the source at earlier steps and tests
#   against surrogates, finds many more links than the basic form does.
# - On coupled chaotic maps, the tuned form is far ahead of LoGo and of our default, which look for
#   linear links.
# - The nonlinear method matches or beats it in most settings. It finds weaker links, and in a
#   network it reports far fewer false ones. Most of these settings use the logistic rule, which its
#   terms fit exactly, but it also leads under the Ricker rule.
# - Cross mapping wins where the maps are observed only every few steps, and in a very noisy
#   network. In both it also reports more false links.
# - On the paper's process, the default and the nonlinear method are well ahead of it, and many of
#   the links that it reports are false.
#
# [Notebook 00](00_start_here.ipynb) lists all the notebooks, if you want to return to one.

# %% [markdown]
# ## References
#
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Barfuss, W., Massara, G. P., Di Matteo, T. and Aste, T. (2016). Parsimonious modeling with information filtering networks. *Physical Review E* 94(6), 062306. [doi:10.1103/PhysRevE.94.062306](https://doi.org/10.1103/PhysRevE.94.062306).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Clark, A. T., Ye, H., Isbell, F., Deyle, E. R., Cowles, J., Tilman, G. D. and Sugihara, G. (2015). Spatial convergent cross mapping to detect causal relationships from short time series. *Ecology* 96(5), 1174–1181. [doi:10.1890/14-1479.1](https://doi.org/10.1890/14-1479.1).
# - Efron, B. (1979). Bootstrap methods: another look at the jackknife. *The Annals of Statistics* 7(1), 1–26. [doi:10.1214/aos/1176344552](https://doi.org/10.1214/aos/1176344552).
# - Granger, C. W. J. (1969). Investigating causal relations by econometric models and cross-spectral methods. *Econometrica* 37(3), 424–438. [doi:10.2307/1912791](https://doi.org/10.2307/1912791).
# - May, R. M. (1976). Simple mathematical models with very complicated dynamics. *Nature* 261, 459–467. [doi:10.1038/261459a0](https://doi.org/10.1038/261459a0).
# - Ricker, W. E. (1954). Stock and recruitment. *Journal of the Fisheries Research Board of Canada* 11(5), 559–623. [doi:10.1139/f54-039](https://doi.org/10.1139/f54-039).
# - Sugihara, G. and May, R. M. (1990). Nonlinear forecasting as a way of distinguishing chaos from measurement error in time series. *Nature* 344(6268), 734–741. [doi:10.1038/344734a0](https://doi.org/10.1038/344734a0).
# - Sugihara, G., May, R., Ye, H., Hsieh, C.-H., Deyle, E., Fogarty, M. and Munch, S. (2012). Detecting causality in complex ecosystems. *Science* 338(6106), 496–500. [doi:10.1126/science.1227079](https://doi.org/10.1126/science.1227079).
# - Takens, F. (1981). Detecting strange attractors in turbulence. In *Dynamical Systems and Turbulence, Warwick 1980*, Springer, 366–381.
# - Ye, H., Deyle, E. R., Gilarranz, L. J. and Sugihara, G. (2015). Distinguishing time-delayed causal interactions using convergent cross mapping. *Scientific Reports* 5, 14750. [doi:10.1038/srep14750](https://doi.org/10.1038/srep14750).
