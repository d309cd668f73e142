// Every page works without this file. It adds live updates, confirmations and "Select all".
"use strict";

const live = document.querySelector("[data-live]");
const toLatest = () => document.querySelectorAll(".thread").forEach((thread) => thread.scrollTo(0, thread.scrollHeight));

async function refresh() {
  try {
    if (!document.hidden) {
      const answer = await fetch(live.dataset.live || location.href);
      if (answer.redirected) return location.reload(); // the login has expired
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      const fresh = page.querySelector("[data-live]");
      if (fresh.innerHTML !== live.innerHTML) {
        live.replaceChildren(...fresh.childNodes);
        toLatest();
      }
      document.getElementById("offline").hidden = true;
    }
  } catch {
    document.getElementById("offline").hidden = false;
  }
  setTimeout(refresh, 2000);
}

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm || event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("change", ({ target }) => {
  if (target.dataset.ticks) {
    document.querySelectorAll(`.tick[form=${target.dataset.ticks}]`).forEach((box) => (box.checked = target.checked));
  }
  // What is imported must be what the preview showed.
  const previewed = target.form?.querySelector("[data-previewed]");
  if (previewed) previewed.disabled = true;
});

toLatest();
document.querySelector("nav [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
if (live) setTimeout(refresh, 2000);
