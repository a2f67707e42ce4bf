"use strict";

const root = document.documentElement;
const find = selector => document.querySelector(selector);

// The script runs in the head, so that the chosen theme applies from the first paint.
root.dataset.theme = localStorage.getItem("vbackup-theme") ?? "";

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (root.dataset.theme || system) === "dark" ? "light" : "dark";
  root.dataset.theme = next === system ? "" : next;
  localStorage.setItem("vbackup-theme", root.dataset.theme);
}

function showToast(message) {
  find("#toast").textContent = message;
}

async function fetchPage(address, seconds) {
  const response = await fetch(address, { signal: AbortSignal.timeout(seconds * 1000) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!page.querySelector("#live")) throw new Error("no page of ours");

  // The login has expired, or the job or request that the page shows is gone.
  if (response.redirected || response.status === 404) location.reload();
  if (!response.ok) throw new Error(`status ${response.status}`);
  return page;
}

// Makes the old node equal to the fresh node.
// Only differences are applied, so that focus, selection, typed text and scrolling stay as they are.
function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }

  if (old.isEqualNode(fresh)) return;
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  if (old.matches("[data-load], [data-keep]")) return;

  const children = [...fresh.childNodes];
  children.forEach((child, place) => {
    const current = old.childNodes[place];
    const match = findMatch(old, current, child);
    if (!match || match !== current) old.insertBefore(match ?? child, current ?? null);
    if (match) patch(match, child);
  });
  while (old.childNodes.length > children.length) old.lastChild.remove();
}

// Finds the old node that a fresh child can be patched into: the node with its id, or a like node at its position.
function findMatch(oldParent, oldAtPosition, child) {
  if (child.id) return [...oldParent.children].find(other => other.id === child.id);
  const isAlike = oldAtPosition?.nodeName === child.nodeName && !oldAtPosition.id;
  return isAlike ? oldAtPosition : null;
}

let timer;
let refreshes = 0;

function refreshLater() {
  const seconds = find("#live").dataset.refresh;
  clearTimeout(timer);

  // A hidden tab refreshes rarely, just to keep its title and icon current.
  if (seconds) timer = setTimeout(refresh, (document.hidden ? 60 : seconds) * 1000);
}

async function refresh() {
  const turn = ++refreshes;
  try {
    const page = await fetchPage(location.href, 15);
    if (turn !== refreshes) return;
    const log = find(".log");
    const followsLog = !log || log.scrollHeight - log.scrollTop - log.clientHeight < 30;
    patch(find("#live"), page.querySelector("#live"));
    for (const part of ["title", "link[rel=icon]", "meta[name=form-token]"]) {
      patch(find(part), page.querySelector(part));
    }
    if (root.classList.contains("stale")) showToast("");
    root.classList.remove("stale");
    afterRender(followsLog);
  } catch {
    root.classList.add("stale");
    document.title = "No answer · vbackup";
    find("link[rel=icon]").href = find(".brand img").src;
    showToast("vbackup does not answer. What you see may be out of date.");
  }
  refreshLater();
}

function filterLog() {
  const words = find("#filter")?.value.trim().toLowerCase();
  if (words === undefined) return;
  const lines = [...find(".log").children];
  for (const line of lines) line.hidden = !line.textContent.toLowerCase().includes(words);
  const shown = lines.filter(line => !line.hidden);
  find("#matches").textContent = words ? `${shown.length} of ${lines.length} lines` : "";
}

// The latest load of each box. The response to an earlier load is dropped.
const loads = new WeakMap();

async function loadFragment(box, address) {
  const wanted = { address, version: box.dataset.version };
  loads.set(box, wanted);
  box.inert = true;
  const content = await fetchPage(address, 90).then(
    page => page.querySelector("#fragment"), () => "The list could not be fetched. Reload the page.");
  if (loads.get(box) !== wanted) return;
  box.replaceChildren(content);
  box.inert = false;
}

function afterRender(followsLog) {
  filterLog();
  if (followsLog) find(".log")?.scrollTo(0, find(".log").scrollHeight);
  for (const box of document.querySelectorAll("[data-load]")) {
    const last = loads.get(box);
    if (!last || last.version !== box.dataset.version) loadFragment(box, last?.address ?? box.dataset.load);
  }
}

// The buttons whose request is under way. A second press, by mouse or by key, would start a second backup.
const pressed = new Set();

async function post(button) {
  if (pressed.has(button)) return;
  pressed.add(button);
  showToast("");
  try {
    const token = find("meta[name=form-token]").content;
    const headers = { "Content-Type": "application/json", RequestVerificationToken: token };
    const response = await fetch(button.dataset.post, { method: "POST", headers, body: button.dataset.body });
    if (response.status === 401) return location.assign("login");
    const answer = await response.json();
    if (!response.ok) showToast(`That was refused: ${answer.error}`);

    // The button stays pressed while the next page loads.
    if (response.ok && "follow" in button.dataset) return location.assign(`requests/${answer.id}`);
    await refresh();
  } catch {
    showToast("vbackup does not answer, so that may not have happened.");
  }
  pressed.delete(button);
}

// execCommand is used because the Clipboard API needs HTTPS, which a home network often lacks.
function copy(button) {
  getSelection().selectAllChildren(button.previousElementSibling);
  button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
}

addEventListener("click", async event => {
  const control = event.target.closest("button, [data-load] .tabs a, #toast");

  // The second click of a double click is ignored, because it may come after the first click has been answered.
  if (!control || (event.detail > 1 && control.dataset.post)) return;
  if (control.id === "theme") switchTheme();
  else if (control.id === "toast") showToast("");
  else if (control.dataset.post) post(control);
  else if ("copy" in control.dataset) copy(control);
  else if (control.href) {
    event.preventDefault();
    const box = control.closest("[data-load]");
    await loadFragment(box, control.href);
    box.querySelector("[aria-current]")?.focus();
  }
});

addEventListener("pageshow", () => pressed.clear());
addEventListener("input", filterLog);
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && find("#live").dataset.refresh) refresh();
});
addEventListener("DOMContentLoaded", () => {
  if (find("#filter") && !find("#history")) {
    find("#filter").value = new URLSearchParams(location.search).get("search") ?? "";
  }
  afterRender(true);
  refreshLater();
});
