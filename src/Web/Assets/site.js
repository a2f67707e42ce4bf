"use strict";

const root = document.documentElement;
const find = selector => document.querySelector(selector);

// This runs in the head, so that a chosen theme holds from the first paint.
root.dataset.theme = localStorage.getItem("vbackup-theme") ?? "";

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (root.dataset.theme || system) === "dark" ? "light" : "dark";
  root.dataset.theme = next === system ? "" : next;
  localStorage.setItem("vbackup-theme", root.dataset.theme);
}

function say(message) {
  find("#toast").textContent = message;
}

async function fetchPage(address, seconds) {
  const response = await fetch(address, { signal: AbortSignal.timeout(seconds * 1000) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!page.querySelector("#live")) throw new Error("no page of ours");

  // The login has expired, or what the page was about is gone.
  if (response.redirected || response.status === 404) location.reload();
  if (!response.ok) throw new Error(`status ${response.status}`);
  return page;
}

// Changes only what differs, so that focus, selection, typed text and scrolling stay as they are.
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
    const twin = child.id ? [...old.children].find(other => other.id === child.id)
      : current?.nodeName === child.nodeName && !current.id ? current : null;
    if (!twin || twin !== current) old.insertBefore(twin ?? child, current ?? null);
    if (twin) patch(twin, child);
  });
  while (old.childNodes.length > children.length) old.lastChild.remove();
}

let timer;
let refreshes = 0;

function refreshLater() {
  const seconds = find("#live").dataset.refresh;
  clearTimeout(timer);

  // A hidden tab still keeps its title and icon true.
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
    for (const part of ["title", "link[rel=icon]", "meta[name=form-token]"]) patch(find(part), page.querySelector(part));
    if (root.classList.contains("stale")) say("");
    root.classList.remove("stale");
    settle(followsLog);
  } catch {
    root.classList.add("stale");
    document.title = "No answer · vbackup";
    find("link[rel=icon]").href = find(".brand img").src;
    say("vbackup does not answer. What you see may be out of date.");
  }
  refreshLater();
}

function filterLog() {
  const words = find("#filter")?.value.trim().toLowerCase();
  if (words === undefined) return;
  const lines = [...find(".log").children];
  for (const line of lines) line.hidden = !line.textContent.toLowerCase().includes(words);
  find("#matches").textContent = words ? `${lines.filter(line => !line.hidden).length} of ${lines.length} lines` : "";
}

const loads = new WeakMap();

async function load(box, address) {
  const wanted = { address, version: box.dataset.version };
  loads.set(box, wanted);
  box.inert = true;
  const content = await fetchPage(address, 90).then(
    page => page.querySelector("#fragment"), () => "The list could not be fetched. Reload the page.");
  if (loads.get(box) !== wanted) return;
  box.replaceChildren(content);
  box.inert = false;
}

function settle(followsLog) {
  filterLog();
  if (followsLog) find(".log")?.scrollTo(0, find(".log").scrollHeight);
  for (const box of document.querySelectorAll("[data-load]")) {
    const last = loads.get(box);
    if (!last || last.version !== box.dataset.version) load(box, last?.address ?? box.dataset.load);
  }
}

// The buttons whose request is under way. A second press of one, by mouse or by key, would start a second backup.
const pressed = new Set();

async function post(button) {
  if (pressed.has(button)) return;
  pressed.add(button);
  say("");
  try {
    const headers = { "Content-Type": "application/json", RequestVerificationToken: find("meta[name=form-token]").content };
    const response = await fetch(button.dataset.post, { method: "POST", headers, body: button.dataset.body });
    if (response.status === 401) return location.assign("login");
    const answer = await response.json();
    if (!response.ok) say(`That was refused: ${answer.error}`);

    // The button stays pressed while the next page loads.
    if (response.ok && "follow" in button.dataset) return location.assign(`requests/${answer.id}`);
    await refresh();
  } catch {
    say("vbackup does not answer, so that may not have happened.");
  }
  pressed.delete(button);
}

// The clipboard's own interface needs HTTPS, which a home network often lacks.
function copy(button) {
  getSelection().selectAllChildren(button.previousElementSibling);
  button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
}

addEventListener("click", async event => {
  const control = event.target.closest("button, [data-load] .tabs a, #toast");

  // The second click of a double click may come after the first has been answered.
  if (!control || event.detail > 1 && control.dataset.post) return;
  if (control.id === "theme") switchTheme();
  else if (control.id === "toast") say("");
  else if (control.dataset.post) post(control);
  else if ("copy" in control.dataset) copy(control);
  else if (control.href) {
    event.preventDefault();
    const box = control.closest("[data-load]");
    await load(box, control.href);
    box.querySelector("[aria-current]")?.focus();
  }
});

addEventListener("pageshow", () => pressed.clear());
addEventListener("input", filterLog);
document.addEventListener("visibilitychange", () => !document.hidden && find("#live").dataset.refresh && refresh());
addEventListener("DOMContentLoaded", () => {
  if (find("#filter") && !find("#history")) find("#filter").value = new URLSearchParams(location.search).get("search") ?? "";
  settle(true);
  refreshLater();
});
