// The charts. Bokeh draws only marks and numbers. Words go into the page as text, so none is read as HTML or TeX.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);
const BLUE = "#0072b2", ORANGE = "#d55e00", GREEN = "#007a5a", GREY = "#707070", BLACK = "#111111";
const PATH_COLOURS = [BLUE, ORANGE, GREEN, GREY];
const MEASURE_COLOURS = {coverage: BLUE, rejection: ORANGE, mean: GREEN};
const RECENT = 50;  // replications whose intervals are shown

const byId = id => document.getElementById(id);
const say = (phrase, parts = {}) => DATA.words[phrase].replace(/{(\w+)}/g, (_, key) => parts[key]);
const whole = count => count.toLocaleString("en");
const known = values => values.filter(Number.isFinite);
const gaps = values => values.map(value => value ?? NaN);
const upTo = (first, stop) => Array.from({length: Math.max(stop - first, 0)}, (_, i) => first + i);

function element(tag, text = "", colour = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  made.style.color = colour;
  return made;
}

// The range of the values, with a margin.
function span(values) {
  const finite = known(values);
  if (!finite.length) return [0, 1];
  const low = Math.min(...finite), high = Math.max(...finite);
  const margin = 0.06 * (high - low) || 0.05 * Math.abs(low) || 0.5;
  return [low - margin, high + margin];
}

// The ends, held within `reach` widths of a core. The core spans the median interval and the quartiles of narrow ones.
function body(lower, upper, reach) {
  const quantile = (values, share) => known(values).sort((a, b) => a - b).at(share * known(values).length);
  const low = Math.min(quantile(lower, 0.5), quantile(upper, 0.25));
  const high = Math.max(quantile(upper, 0.5), quantile(lower, 0.75)), limit = reach * (high - low) || Infinity;
  const ends = known([...lower, ...upper]);
  return limit === Infinity ? ends : ends.map(end => Math.min(Math.max(end, low - limit), high + limit));
}

// Values on a few levels would hide each other, so each moves a little. Others are returned as they are.
// Multiples of an irrational `turn` spread evenly, and the same sample always looks the same.
function jittered(values, turn) {
  const levels = [...new Set(known(values))].sort((a, b) => a - b);
  const areCounts = levels.every(Number.isInteger) && levels.length <= 30 && levels.length < values.length;
  if (!areCounts && levels.length > Math.min(5, values.length / 4)) return values;
  const gap = levels.length > 1 ? Math.min(...levels.slice(1).map((level, i) => level - levels[i])) : 1;
  const width = gap * (levels.length > 2 ? 0.4 : 0.14);
  return values.map((value, i) => value === null ? null : value + width * ((i * turn) % 1 - 0.5));
}

class Chart {
  constructor(id, options = {}) {
    const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    this.section = byId(id);
    this.layers = {};
    this.plot = Bokeh.Plotting.figure({
      sizing_mode: "stretch_both", tools: [], toolbar_location: null, outline_line_color: null,
      x_range: new Bokeh.Range1d({start: 1, end: 2}), y_range: new Bokeh.Range1d({start: 0, end: 1}),
      min_border_left: Math.round(3.2 * rem), min_border_right: Math.round(rem), ...options,
    });
    for (const axis of [...this.plot.below, ...this.plot.left]) {
      axis.setv({major_label_text_font_size: `${Math.round(0.95 * rem)}px`, minor_tick_line_color: null});
      axis.ticker.desired_num_ticks = 4;
    }
    for (const grid of this.plot.center) grid.visible = false;
  }

  // Columns are the properties that vary by mark.
  layer(name, glyph, columns, look) {
    const source = new Bokeh.ColumnDataSource({data: Object.fromEntries(columns.map(key => [key, []]))});
    this.plot[glyph]({source, ...Object.fromEntries(columns.map(key => [key, {field: key}])), ...look});
    this.layers[name] = {source, columns};
    return this;
  }

  show() {
    return Bokeh.Plotting.show(this.plot, this.section.querySelector(".plot"));
  }

  // Each layer gets a list of marks, and each mark lists its columns. A key is a sign, a colour and words.
  draw({title, axis, key, x, y, ...marks}) {
    this.section.querySelector("h2").textContent = title;
    this.section.querySelector(".axis").textContent = axis;
    this.section.querySelector(".key").replaceChildren(
      ...key.map(([sign, colour, words]) => element("span", `${sign} ${words}`, colour)));
    for (const [name, {source, columns}] of Object.entries(this.layers)) {
      const own = marks[name] ?? [];
      if (own.length || source.get_length())
        source.data = Object.fromEntries(columns.map((column, i) => [column, own.map(mark => mark[i] ?? NaN)]));
    }
    this.plot.x_range.setv({start: x[0], end: x[1]});
    this.plot.y_range.setv({start: y[0], end: y[1]});
  }
}

const LINE = ["xs", "ys", "line_color"], BOX = ["left", "right", "bottom", "top", "fill_color"];
const DOT = ["x", "y", "fill_color"], DASHED = {line_width: 2.5, line_dash: "dashed"};
const charts = {
  sample: new Chart("sample")
    .layer("dots", "scatter", ["x", "y"], {size: 6, fill_color: GREY, fill_alpha: 0.6, line_color: null})
    .layer("paths", "multi_line", LINE, {line_width: 1.5})
    .layer("lines", "multi_line", LINE, {line_width: 4}).layer("dashes", "multi_line", LINE, DASHED),
  distribution: new Chart("distribution")
    .layer("regions", "quad", BOX, {fill_alpha: 0.12, line_color: null})
    .layer("bars", "quad", BOX, {fill_alpha: 0.7, line_color: null})
    .layer("lines", "multi_line", LINE, {line_width: 3}).layer("dashes", "multi_line", LINE, DASHED),
  intervals: new Chart("intervals")
    .layer("bars", "segment", ["x0", "y0", "x1", "y1", "line_color", "line_width"], {})
    .layer("dots", "scatter", DOT, {size: 7, line_color: null}).layer("dashes", "multi_line", LINE, DASHED)
    .layer("arrows", "scatter", [...DOT, "angle"], {marker: "triangle", size: 11, line_color: null}),
  running: new Chart("running", {x_axis_type: "log"})
    .layer("bands", "patches", ["xs", "ys", "fill_color"], {fill_alpha: 0.2, line_color: null})
    .layer("lines", "multi_line", LINE, {line_width: 3}).layer("dashes", "multi_line", LINE, DASHED),
};
charts.running.plot.below[0].formatter = new Bokeh.NumeralTickFormatter({format: "0,0"});

function drawSample(sample, asPoints) {
  const [first, second] = sample.series, marks = {dots: [], paths: [], lines: [], dashes: [], key: []};
  const times = first.values.map((_, i) => 1 + i * sample.step);
  const heights = jittered(first.values, 0.7548777), places = asPoints ? jittered(second.values, 0.5698403) : times;
  // A path between zeros and ones is a blur, so a lone binary series is drawn as points too.
  const asDots = asPoints || (!second && heights !== first.values && new Set(known(first.values)).size <= 2);
  const x = span(places), y = span(asDots ? heights : sample.series.flatMap(series => series.values));
  if (asDots) {
    marks.dots = heights.map((height, i) => [places[i], height]);
    const isMoved = heights !== first.values || (asPoints && places !== second.values);
    marks.key.push(["●", GREY, isMoved ? `${first.name} (${say("points are jittered")})` : first.name]);
  } else {
    const cuts = [0, ...sample.breaks, times.length];
    sample.series.forEach((series, i) => {
      const colour = sample.lines.length && !sample.scatter ? GREY : PATH_COLOURS[i];
      for (const j of upTo(1, cuts.length))
        marks.paths.push([times.slice(cuts[j - 1], cuts[j]), gaps(series.values.slice(cuts[j - 1], cuts[j])), colour]);
      marks.key.push(["━", colour, series.name]);
    });
    if (cuts.length > times.length) marks.dots = first.values.map((value, i) => [times[i], value]);
  }
  for (const line of asPoints === sample.scatter ? sample.lines : []) {
    const colour = line.true ? BLACK : BLUE;
    const [xs, ys] = line.curve ?? [x, x.map(at => line.const + line.slope * at)];
    (line.true ? marks.dashes : marks.lines).push([xs, gaps(ys), colour]);
    marks.key.push([line.true ? "╍" : "━", colour, line.name]);
  }
  const extent = {count: whole(times.length), total: whole(sample.n)};
  if (times.length < sample.n) marks.key.push(["", GREY, say("{count} of {total} observations", extent)]);
  const axis = asPoints ? second.name : say("Observation");
  charts.sample.draw({title: say("Sample {number}", {number: sample.rep + 1}), axis, x, y, ...marks});
}

const scoresOf = (frame, measure) => frame.readings.find(reading => reading.measure === measure)?.scores;

// `drawn` is how many replications have been drawn one by one, or null for all of them.
function drawDistribution(frame, shown, drawn) {
  const title = say("Sampling distribution");
  if (!shown) return charts.distribution.draw({title, axis: "", key: [], x: [0, 1], y: [0, 1]});
  const {edges, ends} = shown, width = (edges.at(-1) - edges[0]) / (edges.length - 1);
  const rejects = scoresOf(frame, "rejection");
  let {counts, rejected, total} = shown;
  const peak = Math.max(...counts) / (total * width);
  if (drawn !== null) {
    [counts, rejected, total] = [counts.map(() => 0), counts.map(() => 0), 0];
    shown.values.slice(0, drawn).forEach((value, i) => {
      if (value === null) return;
      const bin = value === edges.at(-1) ? counts.length - 1 : Math.floor((value - edges[0]) / width);
      total += 1;
      if (bin in counts) [counts[bin], rejected[bin]] = [counts[bin] + 1, rejected[bin] + (rejects?.[i] ?? 0)];
    });
  }
  // The first few are bricks of one size, so that the histogram is seen to grow.
  const unit = 1 / (Math.max(total, drawn === null ? 1 : Math.min(100, frame.head)) * width);
  const curvePeak = Math.max(0, ...shown.curves.flatMap(curve => known(curve.y)));
  const top = 1.08 * Math.max(peak, Math.max(...counts) * unit, Math.min(curvePeak, 2.5 * peak)) || 1;
  const marks = {regions: [], lines: [], dashes: [], key: []};
  marks.bars = counts.flatMap((count, i) => [
    [edges[i], edges[i + 1], 0, rejected[i] * unit, ORANGE],
    [edges[i], edges[i + 1], rejected[i] * unit, count * unit, BLUE]]);
  const critical = shown.field === "statistic" ? frame.critical : [null, null], x = span([...ends, ...critical]);
  shown.curves.forEach((curve, i) => {
    const xs = curve.y.map((_, j) => ends[0] + j * (ends[1] - ends[0]) / (curve.y.length - 1));
    (i ? marks.dashes : marks.lines).unshift([xs, gaps(curve.y), i ? GREY : BLACK]);
    marks.key.push([i ? "╍" : "━", i ? GREY : BLACK, curve.name]);
  });
  critical.forEach((bound, side) => {
    if (bound === null) return;
    marks.regions.push([bound, x[side], 0, top, ORANGE]);
    marks.dashes.push([[bound, bound], [0, top], ORANGE]);
  });
  if (rejects) marks.key.push(["■", ORANGE, say(marks.regions.length ? "critical region" : "rejects")]);
  if (shown.truth !== null) {
    marks.dashes.push([[shown.truth, shown.truth], [0, top], BLACK]);
    marks.key.push(["╍", BLACK, say("truth")]);
  }
  const latest = drawn ? shown.values[drawn - 1] : null;
  if (latest !== null) marks.lines.push([[latest, latest], [0, top], GREEN]);
  const beyond = total - counts.reduce((sum, count) => sum + count, 0);
  const axis = shown.name + (beyond ? ` (${say("{count} beyond the axis", {count: whole(beyond)})})` : "");
  charts.distribution.draw({title, axis, x, y: [0, top], ...marks});
}

function drawIntervals(frame, shown, drawn) {
  const stop = drawn ?? Math.min(RECENT, frame.head), first = Math.max(0, stop - RECENT), reps = upTo(first, stop);
  const estimates = frame.distributions.find(one => one.field === "estimate");
  const covers = frame.intervals && scoresOf(frame, "coverage"), rejects = scoresOf(frame, "rejection");
  const source = frame.intervals ? estimates : shown, x = [first, first + RECENT + 1];
  const colour = i => (covers ? covers[i] === 0 : rejects?.[i] === 1) ? ORANGE : BLUE;
  const marks = {dots: reps.map(i => [i + 1, source?.values[i], colour(i)]), dashes: [], key: []};
  const words = covers ? ["covers", "misses"] : rejects ? ["does not reject", "rejects"] : [];
  marks.key = words.map((phrase, i) => ["●", i ? ORANGE : BLUE, say(phrase)]);
  const truths = source?.field === "estimate" ? frame.truths ?? [source.truth] : [];
  const critical = source?.field === "statistic" ? known(frame.critical) : [];
  const [lower, upper] = frame.intervals ?? [source?.values ?? [], source?.values ?? []];
  const y = span([...body(lower, upper, frame.intervals ? 1.5 : 4), ...truths, ...critical]);
  const inside = value => Math.min(Math.max(value, y[0]), y[1]), inset = 0.025 * (y[1] - y[0]);
  Object.assign(marks, {bars: [], arrows: []});
  for (const i of reps) {
    if (lower[i] === null && upper[i] === null && (covers?.[i] ?? null) === null) continue;  // it failed
    const low = lower[i] ?? -Infinity, high = upper[i] ?? Infinity;
    const width = i + 1 === drawn ? 6 : colour(i) === BLUE ? 2 : 4;
    if (frame.intervals) marks.bars.push([i + 1, inside(low), i + 1, inside(high), colour(i), width]);
    if (low < y[0]) marks.arrows.push([i + 1, y[0] + inset, colour(i), Math.PI]);
    if (high > y[1]) marks.arrows.push([i + 1, y[1] - inset, colour(i), 0]);
  }
  if (marks.arrows.length) marks.key.push(["▲", GREY, say("runs off the chart")]);
  if (known(truths).length) {
    const steps = reps.map(i => [[i + 0.5, i + 1.5], gaps([truths[i], truths[i]]), BLACK]);
    marks.dashes = frame.truths ? steps : [[x, [truths[0], truths[0]], BLACK]];
    marks.key.push(["╍", BLACK, say("truth")]);
  }
  marks.dashes.push(...critical.map(bound => [x, [bound, bound], ORANGE]));
  const title = frame.intervals ? say("Intervals") : source?.name ?? say("Each replication");
  charts.intervals.draw({title, axis: say("Replication"), x, y, ...marks});
}

// [count, mean so far, its error] after each replication. A share's variance has the divisor n.
function course(reading, drawn) {
  if (!reading.scores) return [];
  const points = [];
  let n = 0, mean = 0, squares = 0;
  reading.scores.slice(0, drawn ?? undefined).forEach((score, i) => {
    if (score !== null) {
      const step = score - mean;
      mean += step / ++n;
      squares += step * (score - mean);
    }
    if (n) points.push([i + 1, mean, Math.sqrt(squares / n / (n - (reading.measure === "mean")))]);
  });
  return drawn === null ? [...points, ...reading.later.filter(point => point[1] !== null)] : points;
}

function readingText(reading, value, error) {
  if (!Number.isFinite(value)) return `${reading.title} –`;
  const isShare = reading.measure !== "mean", scale = isShare ? 100 : 1, unit = isShare ? "%" : "";
  const digits = error > 0 ? Math.min(Math.max(1 - Math.floor(Math.log10(scale * error)), 0), 8) : isShare ? 0 : 3;
  const text = number => (Math.abs(number) < 1e7 ? (scale * number).toFixed(digits) : number.toPrecision(3));
  return `${reading.title}: ${text(value).replace("-", "−")}${unit}` + (error > 0 ? ` (${text(error)})` : "");
}

function truthText(truth) {
  if (truth.value === null) return truth.title;
  if (truth.error) return readingText({title: truth.title, measure: "mean"}, truth.value, truth.error);
  return `${truth.title}: ${String(Number(truth.value.toPrecision(6))).replace("-", "−")}`;
}

function drawRunning(frame, drawn) {
  const shares = frame.readings.filter(reading => reading.measure !== "mean" && reading.scores);
  const charted = shares.length ? shares : frame.readings.filter(reading => reading.scores);
  const x = [1, Math.max(drawn === null ? frame.count : frame.head, 10)];
  const marks = {bands: [], lines: [], dashes: [], key: []}, heights = [];
  byId("readings").replaceChildren(...frame.readings.map(reading => {
    const points = course(reading, drawn), colour = MEASURE_COLOURS[reading.measure];
    if (charted.includes(reading)) {
      const sparse = points.filter((_, i) => i < 100 || i % 5 === 0 || i >= frame.head - 1 || i === points.length - 1);
      const xs = sparse.map(point => point[0]), side = z => sparse.map(point => point[1] + z * (point[2] || 0));
      if (xs.length) {
        marks.bands.push([[...xs, ...[...xs].reverse()], [...side(1.96), ...side(-1.96).reverse()], colour]);
        marks.lines.push([xs, side(0), colour]);
      }
      if (reading.target !== null) marks.dashes.push([x, [reading.target, reading.target], BLACK]);
      heights.push(...side(0), reading.target);
    }
    const [, value, error] = drawn === null ? [0, reading.value, reading.error] : points.at(-1) ?? [];
    const made = element("span", readingText(reading, value, error), colour);
    if (reading.measure === "mean") made.append(" ", element("span", truthText(frame.truth), BLACK));
    return made;
  }));
  if (frame.failed >= 0.01 * frame.count && frame.failed) {
    const share = frame.failed / frame.count, percent = share > 0.99 && share < 1 ? ">99" : Math.round(100 * share);
    byId("readings").append(element("span", say("{share} failed", {share: `${percent}%`}), BLACK));
  }
  byId("fitted").textContent = frame.fitted;
  if (marks.dashes.length) marks.key.push(["╍", BLACK, say(shares.length ? "nominal" : "truth")]);
  marks.key.push(["", GREY, say("Bands: 95% Monte Carlo intervals")]);
  const title = charted.map(reading => reading.name).join(" · "), y = shares.length ? [-0.03, 1.03] : span(heights);
  charts.running.draw({title, axis: say("Replications"), x, y, ...marks});
}
