// The browser holds no choice of its own. It sends each action, and shows the page that comes back.
"use strict";

const socket = new WebSocket(`ws://${location.host}/tab`);
const tab = { sent: 0, focus: null };
const byId = (id) => document.getElementById(id);

function send(action) {
  tab.sent += 1;
  document.body.ariaBusy = "true";
  socket.send(JSON.stringify(action));
}

function sendRows(control, without) {
  const textOf = (box) => (box.type === "checkbox" ? (box.checked ? "yes" : "no") : box.value);
  const rows = [...control.querySelectorAll("[data-row]")]
    .filter((row) => row !== without)
    .map((row) => [...row.querySelectorAll("[data-box]")].map(textOf));
  send({ do: "set", name: control.dataset.name, rows });
}

async function upload(file, action) {
  if (!file || tab.uploading) return;
  if (file.size > tab.mostBytes) return send({ do: "refuse", text: tab.tooLarge });
  tab.uploading = true;
  document.body.ariaBusy = "true";
  byId("status").textContent = "Copying the file…";
  try {
    const answer = await fetch(`upload/${tab.token}`, { method: "POST", body: file });
    send(answer.ok ? { ...action, file: file.name } : { do: "refuse", text: await answer.text() });
  } catch {
    send({ do: "refuse", text: "The file could not be read. Close it in any other program." });
  }
  tab.uploading = false;
}

// Makes `old` like `fresh`, but keeps its elements, so that the focus and any typing stay.
function update(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const isUnsent = old === tab.typing || old.id.startsWith("vary-");
  const value = isUnsent ? old.value : fresh.value;
  updateChildren(old, fresh);
  if (old.matches("select, [type=text], [type=search]") && old.value !== value) old.value = value;
  if (old.matches("[type=checkbox], [type=radio]")) old.checked = fresh.checked;
}

function updateChildren(old, fresh) {
  const isLike = (one, other) => one.nodeName === other.nodeName && one.id === other.id;
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    let match = next;
    while (child.id && match && !isLike(match, child)) match = match.nextSibling;
    if (match && isLike(match, child)) {
      while (next !== match) next = removed(next);
      update(match, child);
      next = match.nextSibling;
    } else {
      old.insertBefore(child, next);
    }
  }
  while (next) next = removed(next);
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function show(html) {
  const focused = document.activeElement;
  const near = focused.closest(".control, .group, #checks, #main, #bar")?.id;
  updateChildren(document.body, new DOMParser().parseFromString(html, "text/html").body);
  document.body.ariaBusy = String(Boolean(byId("bar").dataset.busy || tab.uploading));
  if (tab.focus) focusOn(byId(tab.focus), true);
  else if (!focused.isConnected && near) focusOn(byId(near) ?? byId("heading"), false);
  tab.focus = null;
}

function focusOn(place, scroll) {
  if (!place) return;
  for (let fold = place; (fold = fold.parentElement?.closest("details")); ) fold.open = true;
  const inner = place.querySelector("[data-box]:not([type=hidden]), input, button:enabled");
  (place.hasAttribute("tabindex") ? place : inner)?.focus({ preventScroll: true });
  if (scroll && place.id === "heading") scrollTo(0, 0);
  else if (scroll) place.scrollIntoView({ block: "center" });
}

socket.onmessage = ({ data }) => {
  if (data instanceof Blob) {
    const link = document.createElement("a");
    Object.assign(link, { href: URL.createObjectURL(data), download: tab.download }).click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    return;
  }
  const { html, heard, focus, busy, ...facts } = JSON.parse(data);
  Object.assign(tab, facts);
  tab.focus = focus ?? tab.focus;
  if (busy) byId("status").textContent = `${busy}…`;
  // A page from before the latest action would undo it on the screen.
  if (html && heard === tab.sent) show(html);
};

socket.onclose = () => {
  document.body.ariaBusy = "false";
  document.body.innerHTML = `<main><h1>polars-vs has stopped</h1><p role="alert">Its copy of your
    files is deleted. If the program is still running, reload this page to start again.</p></main>`;
};

document.addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  // The second click of two would press the fix that has taken the place of the first.
  if (detail > 1 && button?.closest("#checks, .group")) return;
  if (button?.dataset.do) {
    const list = byId(button.dataset.from);
    send({ ...JSON.parse(button.dataset.do), value: list?.value });
    if (list) list.value = "";
  } else if (button?.hasAttribute("data-remove")) {
    sendRows(button.closest("[data-name]"), button.closest("[data-row]"));
  }
});

document.addEventListener("input", ({ target }) => {
  if (target.type === "text") tab.typing = target;
  if (target.dataset.do) send({ ...JSON.parse(target.dataset.do), value: target.value });
});

document.addEventListener("focusout", () => (tab.typing = null));

document.addEventListener("change", ({ target }) => {
  tab.typing = null;
  if (target.hasAttribute("data-box")) sendRows(target.closest("[data-name]"));
  if (target.dataset.upload) {
    upload(target.files[0], JSON.parse(target.dataset.upload));
    target.value = "";
  }
});

// A file that is dropped beside the box would otherwise take the page's place.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  const file = event.dataTransfer.files[0];
  if (file) event.preventDefault();
  if (event.target.closest("#drop")) upload(file, JSON.parse(byId("data-file").dataset.upload));
});

addEventListener("beforeunload", (event) => {
  if (byId("top")?.dataset.holdsWork) event.preventDefault();
});
