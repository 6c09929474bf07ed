/** In pixels throughout, so that the page's own font size changes nothing. */
export const STYLES = `
:host { all: initial; display: block; color-scheme: light dark }
:host > * {
  --paper: light-dark(#fff, #1a1c27);
  --well: light-dark(#f5f6fa, #212432);
  --line: light-dark(#e3e4ee, #2f3346);
  --edge: light-dark(#cfd1df, #434862);
  --ink: light-dark(#1b1d2a, #e9eaf2);
  --faint: light-dark(#5b5f76, #a2a6bd);
  --accent: light-dark(#4353d0, #96a3ff);
  --good: light-dark(#0b7360, #4cd0b0);
  --bad: light-dark(#c0262d, #ff8589);
  --wait: light-dark(#d98b0b, #f0b03f);
  --warn: light-dark(#8a5600, #f0b03f);
  --long: light-dark(#ffd0c2, #713527);
  --mono: ui-monospace, Menlo, Consolas, monospace;
  font: 12px/1.45 system-ui, sans-serif;
  font-variant-numeric: tabular-nums;
  direction: ltr;
  color: var(--ink);
}
.theme {
  color: var(--ink); background: var(--paper); outline-color: var(--faint);
  border-color: var(--line) var(--wait) var(--bad) var(--long);
}
* { box-sizing: border-box; min-width: 0; scrollbar-width: thin }
[hidden] { display: none !important }
h2, h3, h4, p, ul, ol, dl, dd, pre { margin: 0; padding: 0; list-style: none; font-size: inherit }
small, .note { color: var(--faint); font-size: 11px; font-weight: 400 }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -1px }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%) }
button, input { margin: 0; padding: 0; border: 0; background: none; color: inherit; font: inherit }
button:enabled { cursor: pointer }
.swatch { display: inline-block; width: 9px; height: 9px; margin-right: 6px; border-radius: 3px }

.panel {
  position: relative; display: flex; flex-direction: column; height: 100%; overflow: hidden;
  border: 1px solid var(--edge); border-radius: 12px; background: var(--paper);
  container-type: inline-size;
}
.docked, .opener { position: fixed; z-index: 2147483647; box-shadow: 0 0 24px #0003 }
.docked { inset: auto 0 0; max-height: 100dvh; border-width: 1px 0 0; border-radius: 0 }
.docked .body { overscroll-behavior: contain }
.grip { position: absolute; inset: 0 0 auto; height: 7px; cursor: ns-resize; touch-action: none }
.grip::after {
  content: ''; display: block; width: 36px; height: 3px; margin: 2px auto;
  border-radius: 2px; background: var(--edge);
}
.opener {
  right: 12px; bottom: 12px; padding: 7px 14px; border: 1px solid var(--edge);
  border-radius: 16px; background: var(--paper); font-weight: 600;
}
.chevron {
  display: block; width: 7px; height: 7px; margin: -4px 2px 0; rotate: 45deg;
  border: solid; border-width: 0 2px 2px 0;
}

.toolbar {
  display: flex; flex-wrap: wrap; gap: 6px; align-items: center; padding: 8px 12px;
  border-bottom: 1px solid var(--line); background: var(--well);
}
.toolbar h2 { flex: 1; font-size: 13px; white-space: nowrap }
.light { margin-left: 10px; color: var(--good); font-size: 11px; font-weight: 400 }
.light::before, .state::before {
  content: ''; display: inline-block; width: 7px; height: 7px; margin-right: 5px;
  border-radius: 50%; background: currentColor;
}
.paused .light { color: var(--warn) }
.toolbar button, .toolbar input {
  height: 28px; padding: 0 10px; border: 1px solid var(--edge); border-radius: 6px;
  background: var(--paper); white-space: nowrap;
}
.toolbar button:hover { position: relative; border-color: var(--accent) }
.toolbar input { width: 190px; appearance: none }
::placeholder { color: var(--faint); opacity: 1 }
.toolbar .pause { width: 70px; padding: 0 }
.paused .pause { border-color: var(--accent); background: var(--accent); color: var(--paper) }
.joined { display: flex }
.joined button:not(:first-child) { margin-left: -1px; border-radius: 0 6px 6px 0 }
.joined button:not(:last-child) { border-top-right-radius: 0; border-bottom-right-radius: 0 }

.body { display: grid; flex: 1; grid-template-columns: 1fr auto; align-content: start; overflow: auto }
.timeline { display: grid; align-content: start; padding: 4px 12px 8px }
.chart { display: grid; grid-template-columns: fit-content(22%) 1fr; border-bottom: 1px solid var(--line) }
.lanes li { overflow: hidden; padding-right: 10px; text-overflow: ellipsis; white-space: nowrap }
.lane { border-top: 1px solid var(--line); line-height: 25px }
.lane:not(.note) { font-family: var(--mono) }
.plot { position: relative }
canvas { display: block; width: 100%; height: 66px; cursor: grab; touch-action: pan-y }
.empty, .tooltip { position: absolute; border-radius: 6px; pointer-events: none }
.empty { top: calc(50% + 19px); left: 50%; padding: 0 10px; translate: -50% -50%; background: var(--paper); color: var(--faint); white-space: nowrap }
.tooltip { top: 0; left: 0; padding: 3px 8px; background: var(--ink); color: var(--paper); overflow-wrap: anywhere }
.legend, .help { grid-area: 2 / 1; align-self: start; margin-top: 7px; color: var(--faint); font-size: 11px }
.help, .timeline:has(canvas:focus-visible) .legend { visibility: hidden }
.timeline:has(canvas:focus-visible) .help { visibility: inherit }
.legend { display: flex; flex-wrap: wrap; gap: 2px 14px }
.legend li { display: flex; gap: 5px; align-items: center }
.key { width: 11px; height: 11px; border-radius: 50% }
.key.running { width: 16px; border-radius: 3px; background: #4f5fdc }
.key.waiting { width: 16px; height: 3px; border-radius: 0; background: var(--wait) }
.key.failed { background: var(--bad); color: var(--paper); font: 700 10px/11px sans-serif; text-align: center }
.key.failed::before { content: '×' }
.key.cancelled { border: 1.5px solid var(--faint) }
.key.restart {
  border-radius: 0; background: var(--ink);
  clip-path: polygon(0 0, 100% 0, 60% 45%, 60% 100%, 40% 100%, 40% 45%);
}

.details {
  grid-area: 1 / 2 / 3; width: clamp(300px, 32cqw, 440px); padding: 8px 12px 12px; outline: 0;
  border-left: 1px solid var(--line); overflow-wrap: anywhere;
}
.details header { display: flex; gap: 8px; align-items: center }
.details h3 { font-size: 13px }
.details h4 { margin: 10px 0 4px }
.details header button { flex: none; width: 26px; height: 26px; margin-left: auto; border-radius: 6px; font-size: 16px }
.details button:hover { background: var(--well) }
.badge { flex: none; padding: 0 7px; border: 1px solid; border-radius: 9px; color: var(--faint); font-size: 11px }
.badge.ok { color: var(--good) }
.badge.failed { color: var(--bad) }
.badge.running { color: var(--accent) }
dl { display: grid; grid-template-columns: 1fr 1fr; gap: 2px 10px; margin-top: 4px }
dl div { display: grid; grid-template-columns: 54px 1fr }
dt { color: var(--faint) }
pre {
  max-height: 170px; overflow: auto; padding: 6px 8px; background: var(--well);
  border-left: 2px solid var(--bad); border-radius: 0 6px 6px 0;
  font: 11px/1.5 var(--mono); white-space: pre-wrap;
}
.runs li > *, .runs .note { display: block; width: 100%; padding: 3px 6px; border-radius: 5px; text-align: left }
.runs button { color: var(--accent) }
.chain { border-left: 2px solid var(--line); padding-left: 4px }
[aria-current] { font-weight: 600 }

.tables {
  display: flex; flex-wrap: wrap; grid-column: 1; gap: 8px 28px; align-content: start;
  padding: 4px 12px 10px; border-top: 1px solid var(--line);
}
.events { flex: 3 1 600px }
.hosts { flex: 1 1 330px }
.tables p { padding: 6px 0 }
table { width: 100%; border-collapse: collapse; font: inherit; color: inherit }
th, td { padding: 3px 0 3px 10px; font-weight: 400; text-align: right; white-space: nowrap }
tbody tr { border-top: 1px solid var(--line) }
thead th { height: 38px; font-weight: 600; line-height: 1.25; vertical-align: bottom }
thead small { display: block }
tr > :first-child, th button { padding-left: 0; text-align: left; white-space: normal; overflow-wrap: anywhere }
th button:hover { color: var(--accent) }
td[data-value='0'], td[data-value='–'], .failures:disabled, .host td { color: var(--faint) }
.failures:enabled { min-width: 24px; color: var(--bad); font-weight: 600; text-align: right; text-decoration: underline }
.host th { font-weight: 600 }
tbody .thread { border: 0 }
.thread > * { padding-block: 0 2px }
.thread > th:first-child { padding-left: 10px; font-family: var(--mono) }
.state { color: var(--warn) }
.state[data-value='ready'] { color: var(--good) }
.state[data-value='failed'] { color: var(--bad) }
.state[data-value='idle'], .state[data-value='closed'] { color: var(--faint) }

@container (width < 940px) {
  .details { grid-area: 2 / 1; width: auto; border-left: 0; border-top: 1px solid var(--line) }
}
@container (width < 640px) {
  .toolbar::after { content: ''; flex-basis: 100%; margin-top: -6px; order: 1 }
  .toolbar h2 { flex-basis: 30px; min-width: 0; overflow: hidden }
  .toolbar .joined ~ * { order: 2 }
  .toolbar input { flex: 1; width: 60px }
  .toolbar button, .toolbar input { height: 32px }
  .events tr { display: grid; grid-template-columns: repeat(4, 1fr); padding-block: 4px }
  .events tr > * { height: auto; padding: 0; font-size: 11px }
  .events tr > :first-child { grid-column: 1 / -1; font-size: 12px }
  .events tr > :nth-child(n + 4):nth-child(-n + 7) { order: 1 }
}
@container (width < 380px) {
  .light { margin-left: 6px; font-size: 0; vertical-align: 1px }
  .hosts tr > *, .hosts .thread > th:first-child { padding-left: 4px; font-size: 11px }
  .hosts tr > :first-child { padding-left: 0 }
}
`
