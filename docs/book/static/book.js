// Mark what is wider than the page, so that book.css can say that it scrolls sideways.
addEventListener("DOMContentLoaded", () => {
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      target.classList.toggle("too-wide", target.scrollWidth > target.clientWidth + 1);
    }
  });
  document.fonts.ready.then(() => {
    for (const box of document.querySelectorAll(".formula, .table-wrapper, .text_html")) {
      observer.observe(box);
    }
  });
});
