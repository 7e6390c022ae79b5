// An open page follows its file while `mvmads report --watch` writes it again.
// A local page may not read a file, but it may load one in a hidden frame, where this same script hands its markup over.
const root = document.documentElement;
const [purpose, token, stamp] = location.hash.split("/");
const isPeek = parent !== window && purpose === "#peek";
const PAUSE = 1500, GIVE_UP = 120000; // milliseconds

function handOver() {
  const answer = (message) => parent.postMessage(message, "*");
  // Any page could frame this one, so the markup goes only to one that knows the token, and so has seen this run.
  const isSameRun = Boolean(token) && token === root.dataset.token;
  if (isSameRun && stamp !== root.dataset.stamp) {
    addEventListener("DOMContentLoaded", () => answer({ isSameRun, markup: root.outerHTML }));
  } else {
    answer({ isSameRun });
    stop();
  }
}

// Make `old` like `fresh` by changing only what differs, which leaves the scroll, the focus and open folds alone.
function patch(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else if (old.localName === "svg") {
    if (!old.isEqualNode(fresh)) old.replaceWith(fresh);
  } else if (old.nodeType === Node.ELEMENT_NODE && !("scripted" in old.dataset)) {
    for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
      const value = fresh.getAttribute(name);
      if (name === "open" || value === old.getAttribute(name)) continue;
      if (value === null) old.removeAttribute(name);
      else old.setAttribute(name, value);
    }
    patchChildren(old, fresh);
  }
}

function patchChildren(old, fresh) {
  const key = (node) => `${node.nodeName} ${node.dataset?.key ?? node.className ?? ""}`, waiting = new Map();
  for (const node of [...old.childNodes].reverse()) {
    if (!waiting.has(key(node))) waiting.set(key(node), []);
    waiting.get(key(node)).push(node);
  }
  const pairs = [...fresh.childNodes].map((node) => [waiting.get(key(node))?.pop(), node]);
  for (const nodes of waiting.values()) nodes.forEach((node) => node.remove());
  let next = old.firstChild;
  for (const [twin, node] of pairs) {
    if (twin && twin === next) next = next.nextSibling;
    else old.insertBefore(twin ?? node, next);
    if (twin) patch(twin, node);
  }
}

// Keep what the reader is typing in, or looking at, where it is on the screen while the parts above it grow or shrink.
function inPlace(change) {
  const top = (node) => node.getBoundingClientRect().top, focused = document.activeElement;
  const isInView = focused !== document.body && top(focused) >= 0 && top(focused) < innerHeight;
  const section = [...document.querySelectorAll("section")].find((each) => each.getBoundingClientRect().bottom > 100);
  const anchors = scrollY ? [isInView && focused, section].filter(Boolean).map((each) => [each, top(each)]) : [];
  change();
  const [anchor, before] = anchors.find(([each]) => each.isConnected) ?? [];
  if (anchor) scrollBy(0, top(anchor) - before);
}

function follow(onChange) {
  let changed = Math.min(Number(root.dataset.stamp) * 1000, Date.now()), frame = null, timer;
  function rest(pause) {
    clearTimeout(timer);
    timer = setTimeout(peek, pause);
  }
  function peek() {
    const patience = Number(root.dataset.follows ?? Infinity) * 1000;
    root.classList.toggle("stale", Date.now() - changed > patience);
    const address = new URL(location);
    address.searchParams.set("peek", Date.now()); // a frame may not have its parent's address, nor come from a cache
    address.hash = `peek/${root.dataset.token}/${root.dataset.stamp}`;
    frame?.remove();
    frame = Object.assign(document.createElement("iframe"), { hidden: true, src: address, onload: () => rest(PAUSE) });
    root.append(frame);
    rest(GIVE_UP);
  }
  addEventListener("message", ({ source, data }) => {
    if (!source || source !== frame?.contentWindow) return;
    if (!data.isSameRun) return location.reload();
    if (data.markup) {
      const fresh = new DOMParser().parseFromString(data.markup, "text/html");
      delete root.dataset.follows;
      Object.assign(root.dataset, fresh.documentElement.dataset);
      root.classList.remove("stale");
      inPlace(() => {
        patchChildren(document.body, fresh.body);
        onChange();
      });
      changed = Date.now();
    }
    rest(PAUSE);
  });
  rest(0);
}
