// The controls, and where the data come from: the server, or the table in an exported page.

const state = {
  positions: DATA.controls.map(control => control.start), method: 0, term: null, level: 0,
  frame: null, sample: null, field: null, form: null,
  drawn: null,  // how many replications have been drawn one by one, or null when all are shown
  playing: null, serial: 0, answered: 0,
};
const PAGE = Math.floor(Math.random() * 2 ** 32);

async function fromServer(route, question, receive, signal) {
  const response = await fetch(route, {method: "POST", body: JSON.stringify(question), signal});
  if (!response.ok) return receive({error: await response.text()});
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let text = "", part; !(part = await reader.read()).done;) {
    const lines = (text + part.value).split("\n");
    text = lines.pop();
    for (const line of lines) receive(JSON.parse(line));
  }
}

async function fromTable(route, question, receive) {
  const setting = DATA.table.settings[question.positions.join()];
  if (!setting) return receive({error: say("The experiment excludes this setting.")});
  if (route === "yaml") return receive({yaml: setting.yaml});
  const {views, first} = setting.methods[question.method];
  const view = views.find(one => one.term === question.term) ?? views[first];
  const rep = Math.min(question.rep, view.samples.length - 1), sample = view.samples[rep];
  const limit = rep < question.rep ? [say("This page holds the first {count} samples.", {count: rep + 1})] : [];
  receive({sample: {...sample, rep, series: sample.series.map(i => DATA.table.series[i])}});
  receive({notes: [...setting.notes, ...limit], ...(route === "frames" && {frame: view.frames[question.level]})});
}

// An answer that comes after the setting has changed is dropped.
function ask(route, receive, signal) {
  const {positions, method, term, level, serial} = state, rep = Math.max(state.drawn - 1, 0);
  const question = {positions, method, term, level, rep, serial, page: PAGE};
  const ifCurrent = message => serial === state.serial && receive(message);
  return (DATA.table ? fromTable : fromServer)(route, question, ifCurrent, signal).catch(error => {
    if (error.name !== "AbortError") {
      console.error(error);
      ifCurrent({error: say("mcsim has stopped. Start it again, and reload this page.")});
    }
  });
}

function fill(select, pairs, chosen) {
  if (select.dataset.pairs !== JSON.stringify(pairs))
    select.replaceChildren(...pairs.map(([value, text]) => new Option(text, value)));
  select.dataset.pairs = JSON.stringify(pairs);
  select.value = chosen;
}

function renderSample() {
  const {sample} = state, asPoints = sample.scatter && state.form !== "paths";
  byId("form").hidden = !sample.scatter;
  drawSample(sample, asPoints);
}

function render() {
  const {frame} = state, drawn = state.drawn === null ? null : Math.min(state.drawn, frame.head);
  const shown = frame.distributions.find(one => one.field === state.field) ?? frame.distributions[0];
  fill(byId("field"), frame.distributions.map(one => [one.field, one.name]), shown?.field);
  byId("field").hidden = frame.distributions.length < 2;
  fill(byId("term"), frame.terms, frame.term);
  renderSample();
  drawDistribution(frame, shown, drawn);
  drawIntervals(frame, shown, drawn);
  drawRunning(frame, drawn);
  const total = whole(frame.finished ? frame.count : frame.total);
  byId("count").textContent = [
    say("{count} of {total} replications", {count: whole(drawn ?? frame.count), total}),
    frame.failed && say("{count} failed", {count: whole(frame.failed)}),
    frame.null,
  ].filter(Boolean).join(" · ");
}

function receive(message) {
  if (message.sample) state.sample = message.sample;
  if (message.notes) byId("notes").replaceChildren(...message.notes.map(note => element("div", note)));
  if ("progress" in message && state.answered !== state.serial)
    byId("count").textContent = `${say("Computing…")} ${whole(message.progress)}`;
  if (!message.frame && !message.error) return;
  state.frame = message.frame ?? null;
  state.answered = state.serial;
  byId("message").textContent = message.error ?? "";
  byId("message").hidden = !message.error;
  byId("views").classList.toggle("stale", !state.frame);
  if (state.frame) render();
  else {
    pause();
    for (const id of ["readings", "count", "notes"]) byId(id).replaceChildren();
  }
  document.dispatchEvent(new Event("answered"));
}

let request = null, waiting = null;

function refresh() {
  clearTimeout(waiting);
  waiting = null;
  request?.abort();
  request = new AbortController();
  const serial = ++state.serial;
  ask("frames", receive, request.signal);
  setTimeout(() => {
    if (state.answered >= serial) return;
    byId("views").classList.add("stale");
    byId("readings").replaceChildren();
    byId("count").textContent = say("Computing…");
  }, 400);
}

// While a slider is dragged, each request gets a moment to answer, or the picture would never move.
function changed() {
  if (state.answered === state.serial) refresh();
  else waiting ??= setTimeout(refresh, 150);
}
document.addEventListener("answered", () => waiting && setTimeout(() => waiting && refresh()));

let stepping = false;

// Draw further replications. The views move together, once the last one's sample has come.
async function moveTo(drawn) {
  state.drawn = drawn;
  if (stepping || !state.frame) return;
  stepping = true;
  for (let asked; asked !== state.drawn;) {
    asked = state.drawn;
    await ask("sample", receive);
  }
  stepping = false;
  if (state.frame && state.answered === state.serial) render();
}

function step(count = 1) {
  const {frame, drawn} = state;
  if (!frame) return;
  if (drawn < frame.head) return moveTo(Math.min((drawn ?? 0) + count, frame.head));
  if (frame.finished || frame.count > frame.head) return showAll();
}

function showAll() {
  pause();
  return moveTo(null);
}

function pause() {
  clearTimeout(state.playing);
  state.playing = null;
  byId("play").textContent = say("Play");
}

// Slowly at first, and then faster.
function play() {
  byId("play").textContent = say("Pause");
  const timer = state.playing = setTimeout(async () => {
    await step(1 + Math.floor(state.drawn / 100));
    if (state.playing === timer) play();
  }, state.drawn === null ? 0 : Math.max(30, 500 - 40 * state.drawn));
}

function labelled(name, ...parts) {
  const label = element("label");
  label.append(element("span", name), ...parts);
  byId("controls").append(label);
  return label;
}

function menu(name, texts, chosen, choose) {
  const select = element("select");
  fill(select, texts.map((text, i) => [i, text]), chosen);
  select.onchange = () => {
    choose(select.value);
    changed();
  };
  labelled(name, select);
  return select;
}

function slider(control, i) {
  const input = element("input"), output = element("output", control.stops[control.start]);
  Object.assign(input, {type: "range", min: 0, max: control.stops.length - 1, value: control.start});
  input.oninput = () => {
    state.positions[i] = Number(input.value);
    input.ariaValueText = output.textContent = control.stops[input.value];
    changed();
  };
  labelled(control.name, output, input);
  return input;
}

function build() {
  document.title = byId("title").textContent = DATA.title;
  byId("title").title = DATA.description;
  menu(say("Method"), DATA.methods, 0, value => state.method = Number(value)).id = "method";
  menu(say("Term"), [], 0, value => state.term = value).id = "term";
  if (DATA.levels.length > 1) menu(say("Level"), DATA.levels, 0, value => state.level = Number(value)).id = "level";
  DATA.controls.forEach((control, i) => {
    const choose = value => state.positions[i] = Number(value);
    (control.slider ? slider(control, i) : menu(control.name, control.stops, control.start, choose)).name = control.key;
  });
  fill(byId("form"), [["points", say("Points")], ["paths", say("Paths")]], "points");
  for (const id of ["form", "field"]) byId(id).onchange = () => {
    state[id] = byId(id).value;
    if (state.frame) render();
  };
  const text = byId("dialog").querySelector("textarea");
  for (const [id, phrase, action] of [
    ["draw", "Draw one sample", () => { pause(); step(); }],
    ["play", "Play", () => state.playing ? pause() : play()],
    ["all", "Show all", showAll],
    ["copy", "Copy", () => { text.select(); navigator.clipboard?.writeText(text.value); }],
    ["close", "Close", () => byId("dialog").close()],
  ]) Object.assign(byId(id), {textContent: say(phrase), onclick: action});
  byId("yaml").onclick = () => ask("yaml", message => {
    text.value = message.yaml ?? message.error;
    byId("dialog").showModal();
  });
  byId("errors").textContent = say("In parentheses: Monte Carlo standard errors");
}

build();
Promise.all(Object.values(charts).map(chart => chart.show())).then(refresh);
