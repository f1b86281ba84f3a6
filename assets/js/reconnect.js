// Brings a page back after a reload or a lost connection. `tab` comes from state/open_tabs.py.
const address = () => location.pathname + location.search.replace(/[?&]resume=[^&]*$/, "")
const resume = (key) => location.replace(`${address()}${address().includes("?") ? "&" : "?"}resume=${key}`)
// All tabs share the cookie, so it only hints that the next page may have a key to give.
const hint = (seconds) => (document.cookie = `automark-reloading=1; max-age=${seconds}; samesite=strict`)
// A duplicated tab gets a copy of this too, but one that has not `left`.
const remember = (left) => {
  sessionStorage.automarkTab = JSON.stringify({ key: tab.key, address: address(), left })
}
let lost = false

// Gives undefined while the server cannot be reached.
async function askServer() {
  const route = tab.hasStatus ? `status?key=${tab.key}` : "static/js/bokeh.min.js"
  const options = { method: tab.hasStatus ? "GET" : "HEAD", cache: "no-store" }
  try {
    const reply = await fetch(route, { ...options, signal: AbortSignal.timeout(5000) })
    if (reply.ok) return tab.hasStatus ? await reply.json() : { connected: !lost }
  } catch {}
}

async function reconnect() {
  if (lost) return
  lost = true
  document.getElementById("lost").hidden = false
  // The first pause also lets a page that is being closed go quietly.
  let pause = 500
  do {
    await new Promise((go) => setTimeout(go, pause))
    pause = Math.min(1.5 * pause, 4000)
  } while (!(await askServer()))
  resume(tab.key)
}

// After a sleep the browser can believe in a connection that the server has given up.
async function check() {
  const opened = !document.getElementById("opening")
  if (opened && !document.hidden && (await askServer())?.connected === false) reconnect()
}

function stay() {
  history.replaceState(null, "", address())
  remember(false)
  addEventListener("beforeunload", () => {
    hint(10)
    remember(true)
    setTimeout(() => remember(false), 3000) // if this page stays after all
  })
  addEventListener("pagehide", () => remember(true))
  addEventListener("automark-lost", reconnect)
  if (tab.hasStatus) {
    addEventListener("online", check)
    document.addEventListener("visibilitychange", check)
    setInterval(check, 20000)
  }
}

const earlier = JSON.parse(sessionStorage.automarkTab ?? "{}")
const returning = (earlier.left && earlier.address === address()) || (earlier.key && document.wasDiscarded)
const answered = address() !== location.pathname + location.search
hint(0)
if (tab.hasStatus) addEventListener("pagehide", () => navigator.sendBeacon(`leave?key=${tab.key}`))
if (!answered && (returning || tab.asking)) resume(returning ? earlier.key : "")
else if (tab.key) stay()
