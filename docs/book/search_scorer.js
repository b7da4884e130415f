// Sphinx's usual weights, and a rank for the answers: a matching heading first, then the manual.
var Scorer = {
  score: ([page, , anchor, description, score]) =>
    score + (anchor && !description ? 10 : 0) + (/^docs\/[^/]+$/.test(page) ? 1 : 0),
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
