# %% [markdown]
# # 14. How fast is it, and how large a problem can it take?
#
# Speed decides whether you can bootstrap a network, or analyse a whole genome. This notebook times
# the estimators of Aste and Di Matteo (2017) and our default method against the tools that you would
# otherwise use, and then follows the default method up to 20,000 variables. The
# [notation page](../docs/notation.md) lists the symbols and terms.
#
# We call each comparison a *race*. In a race, the rivals solve the same problem on one thread, after
# any compilation is over, and every answer is scored, because a fast wrong answer is worth nothing.
# Times are CPU seconds, which count only the time in which the program was really running. We take the
# best of `repeats` calls for the quick ones (ten times as many for the quickest), and a single call for those that take many seconds. Seconds
# differ from one machine and one day to the next, by up to a factor of two, so trust the ratios within a table more than the
# seconds themselves. The sentences below describe the stored measurements.
#
# The stored times are shown unless you name races to run on your own machine:
#
# ```sh
# causal-core reproduce --notebooks 14 -p races large,start,scaling,genome,cores
# ```
#
# The races `glasso`, `logo` and `pcmci` need `pip install ".[peers]"`. `glasso` also needs R's packages `glasso`
# and `huge`, and the race `small_gamma` needs `huge`.

# %% tags=["parameters"]
races = []  # those to measure now; the others are read from the stored results
repeats = 3  # for those

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import causal_core as cc
from causal_core._solvers.l1_solver import kkt_violation
from causal_study import display, style
from causal_study.benchmarks import genome as simulated_genome
from causal_study.benchmarks import speed
from causal_study.running import runner
from causal_study.running.parameters import as_list
from causal_tool.constants import MOST_VARIABLES_WITH_EVERY_PAIR
from causal_tool.runtime.messages import ignoring

style.use()
races, available = as_list(races), speed.experiments()
if unknown := set(races) - set(available):
    raise cc.InputError(f"There is no race {min(unknown)!r}. Choose from {', '.join(available)}.")
times = {
    name: runner.afresh(speed.experiments(repeats)[name]) if name in races else runner.results(race)
    for name, race in available.items()
}
print("Measured on:", *sorted({rows["machine"][0] for rows in times.values()}), sep="\n  ")

# %% [markdown]
# ## Glasso
#
# Glasso, the graphical lasso (Friedman et al., 2008), estimates a sparse precision matrix $J$ by
# maximising a penalised likelihood (notebook 03). Every tool solves the same problem, for the correlation matrix $S$ of
# $N = 600$ columns, estimated from $q$ rows, and the penalty $\gamma = 0.1$. The rivals are the R packages
# `glasso` and `huge` (Zhao et al., 2012), and the Python packages gglasso (Schaipp et al., 2021) and
# scikit-learn (Pedregosa et al., 2011).
#
# The exact solution satisfies a set of equations and inequalities, the *optimality conditions*. The
# column "violation" is the largest amount by which an answer misses one of them, and ours must stay
# below $10^{-3}$. R's `glasso` runs at its default stopping threshold, and also at a ten times looser one.
# We make gglasso's relative tolerance ten times stricter than its default, and leave the other rivals as
# they come. Several of them stop before they reach our accuracy, so their times understate what an
# equally good answer would cost. A blank time means that the fit ended in an error.

# %%
glasso = times["glasso"].set_index(["q", "tool"])[["seconds", "violation"]]
assert (glasso["violation"].xs("ours", level="tool") <= speed.KKT).all()
glasso["time ÷ our time"] = glasso["seconds"] / glasso["seconds"].xs("ours", level="tool")
display.table(glasso.assign(violation=glasso["violation"].map("{:.1e}".format)), 2)

# %% [markdown]
# The last column says how many times longer each tool takes than ours, and `huge` is the nearest rival.
# Our algorithm is the same as that of both R packages: it updates one column of the estimated covariance
# $\hat\Sigma = J^{-1}$ at a time,
# by solving a lasso regression. Three things make it faster. It works only on the coefficients that are
# not zero, copied side by side in memory so that the processor can update several at once. It solves
# each lasso only roughly while $\hat\Sigma$ is still far from the solution. And it lengthens each update a
# little, which is known as over-relaxation. No single step is the bottleneck: the updates, the
# copying and the reading of rows of $\hat\Sigma$ each take between a fifth and a third of the time.
#
# ### A small $\gamma$
#
# With a small penalty, $J$ is dense or close to singular, and each column's lasso converges slowly. Our
# solver then turns to the dual problem, which has the same solution: find the $\hat\Sigma$ with the largest
# determinant whose entries all lie within $\gamma$ of those of $S$. It takes cheap steps with 32-bit
# numbers, and speeds them up with momentum, that is, by carrying on in the direction of the step
# before. It stops by the same optimality conditions, checked with the usual 64-bit numbers.

# %%
small = times["small_gamma"].set_index(["gamma", "q"])
ours, huge = (small[small["tool"] == tool] for tool in ("ours", "R huge"))
assert (ours["violation"] <= speed.KKT).all()
bound = huge["stopped"].map({True: "over ", False: ""})
shown = {
    "seconds, ours": ours["seconds"].map("{:.1f}".format),
    "seconds, huge": bound + huge["seconds"].map("{:.1f}".format),
    "huge's time ÷ ours": bound + (huge["seconds"] / ours["seconds"]).map("{:.2f}".format),
    "violation, ours": ours["violation"].map("{:.1e}".format),
    "violation, huge": huge["violation"].map("{:.1e}".format).mask(huge["stopped"], "stopped"),
}
display.table(pd.DataFrame(shown).rename(index="{:g}".format, level="gamma"))

# %% [markdown]
# We stop `huge` after a minute, so "over" marks a lower bound on its time. Where it ends by itself,
# compare the violations too: an answer that is further from the optimum than ours flatters its time.
#
# Stored times cannot be checked on another machine, but the quality of our answer can, so we check it now.

# %%
S = speed.reference_matrix(100, 200, seed=0)
for gamma in (speed.GAMMA, 0.01):
    assert kkt_violation(S, cc.glasso(S, gamma), gamma) <= speed.KKT

# %% [markdown]
# ## LoGo
#
# LoGo (Barfuss et al., 2016) builds a filtering graph, the TMFG (Massara et al., 2017), and then adds up
# small local inverses to obtain $J$. The rival is the Python package fast-tmfg, again at $N = 600$. The
# two answers have the same number of edges and the same determinant, which shows that they agree.

# %%
logo = times["logo"].set_index("tool")
assert np.allclose(logo["log_det"], np.linalg.slogdet(cc.logo(S, speed.GAMMA))[1])
logo["time ÷ our time"] = logo["seconds"] / logo["seconds"]["ours"]
logo = logo.rename(columns={"log_det": "log det J"})
display.table(logo[["seconds", "time ÷ our time", "edges", "log det J"]], 4)

# %% [markdown]
# The TMFG grows by placing one vertex at a time into the triangle where it gains most. Our version
# remembers the best vertex for each triangle in a priority queue, and looks for a new one only when that
# triangle reaches the front of the queue, so most triangles are seldom looked at.
#
# ## The whole analysis
#
# Next we time a whole call of `discover`, with the default method, against PCMCI (Runge et al., 2019),
# the peer of notebook 12. The table has 100 variables and 200 rows, and both look back 5 lags. F1 is the
# harmonic mean of the share of true links that are found and the share of reported links that are true,
# so 1 is perfect.

# %%
pcmci = times["pcmci"].set_index("tool")
pcmci["time ÷ our time"] = pcmci["seconds"] / pcmci["seconds"]["auto"]
pcmci = pcmci.rename(index=style.label, columns={"f1": "F1"})
display.table(pcmci[["seconds", "time ÷ our time", "F1"]], 2)

# %% [markdown]
# We also run the default method and LoGo on 2,000 variables, with the same rows and lags. PCMCI would
# take many hours for that, so we use another yardstick: one product
# $Z^\top Z$ of the lagged matrix with itself. Every method that starts from the correlation matrix has
# to pay at least that. The memory is the peak of a whole fresh Python process.

# %%
large = times["large"].set_index("tool")
large["time ÷ time of Z.T @ Z"] = large["seconds"] / large["seconds"]["Z.T @ Z"]
large = large.rename(index=style.label, columns={"gigabytes": "peak GB", "f1": "F1"})
display.table(large[["seconds", "time ÷ time of Z.T @ Z", "peak GB", "F1"]], 2)

# %% [markdown]
# LoGo is the faster of the two. The default method spends its time on searching for the sources of each
# target, and that buys the higher F1. The lagged columns no longer fit in the processor's cache at this
# size, so reading them takes longer than multiplying them. The searches of 32 targets therefore share
# their matrix products, and each reading serves them all.
#
# For a small table, most of the wait is for Python to start. The next table times a whole
# `causal-core discover` command on four samples, beside a program that merely imports pandas, SciPy's
# special functions and the compiler Numba (Lam et al., 2015). The command for the Irish wind is the
# first one in the README. The very first run after installing is slower, because Numba then compiles
# our inner loops and stores them in a cache. We measure that run with an empty cache.

# %%
start = times["start"].set_index("tool")[["seconds_first", "seconds"]]
start.columns = ["first run, seconds", "later run, seconds"]
start["first ÷ later"] = start.iloc[:, 0] / start.iloc[:, 1]
display.table(start, 2)

# %% [markdown]
# The first run is short because only the innermost loops are compiled. The search that calls them is
# plain Python, which can be read beside notebook 11. That has a price: Python spends about half a
# millisecond on each target, whatever its size. It is most of the time for a table with few rows, and it
# is why the lead over PCMCI is not larger.

# %% [markdown]
# ## How the cost grows
#
# We now vary the number of variables $p$ at 200 rows, and then the number of rows $q$ at 100 variables,
# always with 5 lags. The memory here counts only the arrays that `discover` allocates. Glasso and ridge
# work on a dense matrix of all $6p$ lagged columns, and we stop them at 500 variables.

# %%
fig, axes = plt.subplots(2, 2, figsize=(8.5, 6), sharex="col")
measures = {"seconds": "CPU seconds", "megabytes": "memory (MB)"}
for column, varied in enumerate(["p", "q"]):
    for row, (measure, label) in enumerate(measures.items()):
        for method, curve in times["scaling"].query("varied == @varied").groupby("tool"):
            axes[row, column].loglog(curve[varied], curve[measure], **style.line(method))
        axes[row, column].set_ylabel(label)
axes[0, 0].set_title("At 200 rows")
axes[0, 1].set_title("At 100 variables")
axes[1, 0].set_xlabel("variables, p")
axes[1, 1].set_xlabel("rows, q")
axes[0, 0].legend()
display.figure(fig, "speed_methods")

# %% [markdown]
# Both axes are logarithmic, so a cost that grows like $p^k$ is a straight line of slope $k$. We measure
# that slope on the last three points of each line.


# %%
def final_slope(line):
    return np.polyfit(*np.log(line.get_xydata()[-3:].T), 1)[0]


slopes = {
    f"{name} against {varied}": {line.get_label(): final_slope(line) for line in ax.lines}
    for name, row in zip(["time", "memory"], axes, strict=True)
    for varied, ax in zip("pq", row, strict=True)
}
display.table(pd.DataFrame(slopes), 1)

# %% [markdown]
# The default method and LoGo both multiply every lagged column with every target, so their time should
# approach $p^2 q$. Inverting a dense matrix eventually costs $p^3$. Glasso shows this already, but ridge
# does not yet at 500 variables. Glasso is slow on the shortest series too, because their correlation
# matrix is singular. On very long series the default method is by far the slowest, because its
# preparation, its corrections and its check for curved links go through every row many times, whereas
# the other three reduce the rows to one correlation matrix. At these sizes every method returns a
# $p \times p$ matrix, so its memory approaches $p^2$.
#
# ## A whole genome
#
# The widest tables in practice are transcriptomes: the activity of some 20,000 genes, measured at about
# 30 times. Such a table takes 5 MB, but it has 400 million ordered pairs of genes, and a single matrix
# with one number for each pair takes 3.2 GB.
#
# The default method avoids those matrices. It treats each target on its own (notebook 11), so it can
# work through the targets in blocks. Above 3,000 variables it still tests every pair, but it keeps only
# the pairs whose p-value is small enough to have a chance of passing. The Benjamini-Hochberg correction
# (Benjamini and Hochberg, 1995) loses nothing by this, because it needs only the smallest p-values and
# the *number* of tests. The weights of lags and sources (notebook 11) are learned from such strong pairs
# at any size, so they do not change either. If a discarded pair turns out to have been close to passing,
# the search is repeated and keeps more.
#
# To measure this we simulate tables with 30 rows, and analyse them with 2 lags. Each table consists of
# independent reference processes (notebook 04) of 100 variables, side by side. So there is one true link
# for each variable at every size, and only the number of pairs among which the links hide grows. Each
# size is analysed and saved once, in a fresh process, on one thread.

# %%
genome = times["genome"].set_index("p")
headings = {
    "seconds": "seconds to find",
    "seconds_saving": "seconds to save",
    "seconds_saving_plain": "seconds to save without pictures",
    "gigabytes": "peak GB",
    "pairs_kept": "pairs kept",
    "links": "links reported",
    "recovered": "share of true links found",
    "false_share": "share of reported links that are false",
}
display.table(genome[list(headings)].rename(columns=headings), 2)

# %%
fig, (time, memory, quality) = plt.subplots(1, 3, figsize=(10.5, 3.4), sharex=True)
main = style.line("auto")
other = {"color": "0.4", "marker": "o", "linestyle": "--"}
time.loglog(genome["seconds"], **main | {"label": "finding the network"})
time.loglog(genome["seconds_saving"], label="saving it", **other)
time.set_ylabel("CPU seconds")
memory.semilogx(genome["gigabytes"], **main)
memory.set(ylabel="peak memory of the process (GB)", ylim=(0, None))
quality.semilogx(genome["recovered"], **main | {"label": "true links that are found"})
quality.semilogx(genome["false_share"], label="reported links that are false", **other)
quality.axhline(0.05, color="black", linewidth=0.8, linestyle=":", label="error rate asked for")
quality.set(ylabel="share", ylim=(0, 1))
for ax in (time, memory, quality):
    ax.axvline(MOST_VARIABLES_WITH_EVERY_PAIR, color="0.8", zorder=0)
    ax.set_xlabel("variables, p")
    ax.set_xticks([200, 2000, 20_000], ["200", "2,000", "20,000"])
for ax in (time, quality):
    ax.legend(frameon=True, edgecolor="none", framealpha=1)
display.figure(fig, "speed_scaling")

# %%
drawn = [line.get_ydata() for line in (*time.lines[:2], memory.lines[0], *quality.lines[:2])]
columns = ["seconds", "seconds_saving", "gigabytes", "recovered", "false_share"]
assert np.array_equal(np.transpose(drawn), genome[columns])

widest, tenth = genome.loc[20_000], genome.loc[2000]
print(
    f"20,000 variables take {widest['seconds'] / 60:.1f} minutes and {widest['gigabytes']:.1f} GB.\n"
    f"That is {widest['seconds'] / tenth['seconds']:.0f} times as long as 2,000 variables, "
    "for 100 times as many pairs.\n"
    f"Saving takes {widest['seconds_saving'] / widest['seconds']:.0%} of the time of finding."
)

# %% [markdown]
# The grey vertical line marks 3,000 variables, the most at which every pair is kept. On the left, the
# time grows with the number of pairs, since every pair is tested. It grows more slowly just after the
# line, where the work of keeping every pair falls away. Saving costs several seconds for the pictures at
# any size, which `net.save(folder, pictures=False)` leaves out. Up to the line it also writes the matrices. In the middle, the memory rises steeply up to
# the line, drops once only the strong pairs are kept, and then rises gently with the size of the table.
# On the right, the share of true links that are found sinks slowly, because a link must be stronger to
# stand out among more pairs. The share of false links stays near or below the 5% that was asked for.
#
# These are simulated Gaussian series. Thirty real measurements of a genome are far harder (notebook 12
# scores gene networks), so read this as a test of size, and not as a promise of recovery.
#
# The cell below repeats the smallest analysis, to check that the stored answers are those of this code.

# %%
series, true_links = simulated_genome.table(200, seed=0)
with ignoring():
    again = simulated_genome.recovery(cc.discover(series, simulated_genome.LAGS), true_links)
assert np.allclose(list(again.values()), genome.loc[200, list(again)].astype(float), rtol=0.03)

# %% [markdown]
# ## A second core
#
# `discover` shares its blocks of targets among the cores, and `bootstrap` shares out its resamples. Both
# take `workers=` to limit the number of cores, and `scheduler=` to use a Dask cluster instead
# ([long runs](../docs/long-runs.md)). The times in this table are seconds on the clock.

# %%
assert times["cores"]["same"].all()  # One core and two gave the same links, digit for digit.
cores = times["cores"].pivot(index="tool", columns="cores", values="seconds")
cores = cores.set_axis(["one core", "two cores"], axis=1).rename_axis(None)
display.table(cores.assign(**{"speed-up": cores["one core"] / cores["two cores"]}), 2)

# %% [markdown]
# A speed-up of 2 would be perfect, so a figure above 2 only shows how much timings vary on a shared
# machine. Only matrix products and compiled loops run side by side, while the Python code between them runs
# on one thread at a time. With 30 rows, Python's share is so large that two threads would hold each other
# up. So `discover` uses one core for a table of under 300,000 cells, however many it is offered.
#
# ## What we learned
#
# - Our Glasso and LoGo solve the same problems as the established tools, many times faster.
# - The time of the default method and of LoGo grows with the number of pairs, $p^2$. Glasso's grows
#   with $p^3$.
# - The default method's memory stops growing with $p^2$ above 3,000 variables, so a whole genome fits on
#   a laptop. The paper's methods always hold dense matrices, and `discover` refuses a problem that will
#   not fit.
# - A second core pays most where the series are long, and for a bootstrap.
#
# Next: [a real table with all its faults](15_messy_series.ipynb).

# %% [markdown]
# ## References
#
# - Aste, T. and Di Matteo, T. (2017). Sparse causality network retrieval from short time series. *Complexity* 2017, 4518429. [doi:10.1155/2017/4518429](https://doi.org/10.1155/2017/4518429).
# - Barfuss, W., Massara, G. P., Di Matteo, T. and Aste, T. (2016). Parsimonious modeling with information filtering networks. *Physical Review E* 94(6), 062306. [doi:10.1103/PhysRevE.94.062306](https://doi.org/10.1103/PhysRevE.94.062306).
# - Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and powerful approach to multiple testing. *Journal of the Royal Statistical Society, Series B* 57(1), 289–300. [doi:10.1111/j.2517-6161.1995.tb02031.x](https://doi.org/10.1111/j.2517-6161.1995.tb02031.x).
# - Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance estimation with the graphical lasso. *Biostatistics* 9(3), 432–441. [doi:10.1093/biostatistics/kxm045](https://doi.org/10.1093/biostatistics/kxm045).
# - Lam, S. K., Pitrou, A. and Seibert, S. (2015). Numba: a LLVM-based Python JIT compiler. In *Proceedings of the Second Workshop on the LLVM Compiler Infrastructure in HPC*, 1–6.
# - Massara, G. P., Di Matteo, T. and Aste, T. (2017). Network filtering for big data: Triangulated Maximally Filtered Graph. *Journal of Complex Networks* 5(2), 161–178. [doi:10.1093/comnet/cnw015](https://doi.org/10.1093/comnet/cnw015).
# - Pedregosa, F., Varoquaux, G., Gramfort, A., Michel, V., Thirion, B., Grisel, O. et al. (2011). Scikit-learn: machine learning in Python. *Journal of Machine Learning Research* 12, 2825–2830.
# - Runge, J., Nowack, P., Kretschmer, M., Flaxman, S. and Sejdinovic, D. (2019). Detecting and quantifying causal associations in large nonlinear time series datasets. *Science Advances* 5(11), eaau4996. [doi:10.1126/sciadv.aau4996](https://doi.org/10.1126/sciadv.aau4996).
# - Schaipp, F., Vlasovets, O. and Müller, C. L. (2021). GGLasso – a Python package for General Graphical Lasso computation. *Journal of Open Source Software* 6(68), 3865. [doi:10.21105/joss.03865](https://doi.org/10.21105/joss.03865).
# - Zhao, T., Liu, H., Roeder, K., Lafferty, J. and Wasserman, L. (2012). The huge package for high-dimensional undirected graph estimation in R. *Journal of Machine Learning Research* 13, 1059–1062.
