import { ask, fieldsOf, find, forget, image, keep, kept, resume, showError, watchFiles, watchForms } from "./shared.js";

const form = find("form");
const { text, until, vary, low, high, source } = form.elements;
const boundsUntil = form.elements["bounds-until"];
const short = (value) => String(Number(value.toPrecision(4)));
let parameters = [];
let moved = kept.moved ?? {};
let keptRange = kept.fields;
let slidersAreFor = null;
let busy = false;
let again = false;

const fields = () => ({ ...fieldsOf(form), ...moved });

function showSliders(variable) {
  const rows = parameters.map(({ name, value, description }) => {
    const row = find("template").content.cloneNode(true);
    const [slider, output] = [row.querySelector("input"), row.querySelector("output")];
    // The slider counts hundredths of the model's own value, so that this value is always one of its stops.
    const shown = Number(moved[`set:${name}`] ?? value);
    Object.assign(slider, { min: 0, max: value ? 300 : 100, value: Math.round((100 * shown) / (value || 1)), ariaLabel: name });
    row.querySelector("span").textContent = name;
    row.querySelector("small").textContent = description;
    slider.ariaValueText = output.textContent = short(shown);
    slider.addEventListener("input", () => {
      slider.ariaValueText = output.textContent = moved[`set:${name}`] = short(((value || 1) * slider.value) / 100);
      refresh();
    });
    return row;
  });
  find("#sliders").replaceChildren(...rows);
  vary.replaceChildren(...variable.filter((name) => parameters.some((known) => known.name === name)).map((name) => new Option(name)));
  if (keptRange?.vary) [vary.value, low.value, high.value] = [keptRange.vary, keptRange.low, keptRange.high];
  else suggestRange();
}

function suggestRange() {
  const value = parameters.find(({ name }) => name === vary.value)?.value ?? 0;
  [low.value, high.value] = [0.9 * value, 1.1 * value].sort((a, b) => a - b).map(short);
}

function showFault({ message, line }) {
  find("#fault").textContent = message;
  find("#view").classList.toggle("stale", Boolean(message));
  Object.assign(find("#line"), { hidden: !line, textContent: `↑ ${message.split(":")[0]}` });
  find("#line").onclick = () => {
    const lines = text.value.split("\n");
    const end = lines.slice(0, line).join("\n").length;
    text.focus();
    text.setSelectionRange(end - lines[line - 1].length, end);
    text.scrollTop = (text.scrollHeight * (line - 3)) / lines.length;
  };
}

// One request at a time, and then one more for whatever changed meanwhile.
async function refresh() {
  again = busy;
  if (busy) return;
  busy = true;
  const asked = fields();
  try {
    const answer = await ask("/preview/model", asked);
    if (asked.text === text.value) {
      if (!until.value && !asked.until && document.activeElement !== until) until.value = answer.until;
      boundsUntil.value ||= answer.bounds_until;
      if (slidersAreFor !== asked.text) {
        [parameters, slidersAreFor] = [answer.parameters, asked.text];
        showSliders(answer.vary);
      }
      find("#r0").textContent = answer.r0;
      find("#charts").replaceChildren(...answer.charts.map(image));
      showFault({ message: "" });
    }
  } catch (error) {
    showFault(error);
  }
  busy = false;
  if (again) refresh();
}

function edited() {
  [moved, keptRange, slidersAreFor] = [{}, null, null];
  refresh();
}

async function load() {
  text.value = (await ask("/preview/text", fieldsOf(form))).text;
  until.value = boundsUntil.value = "";
  showError("");
  edited();
}

let typing;
text.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(edited, 400);
});
until.addEventListener("change", refresh);
until.addEventListener("keydown", (event) => event.key === "Enter" && (event.preventDefault(), refresh()));
vary.addEventListener("change", suggestRange);
source.addEventListener("change", () => {
  forget(find("input[type=file]"));
  load().catch((error) => showError(error.message));
});
watchFiles(load);
watchForms(fields);
addEventListener("pagehide", () => keep({ moved }));
if (text.value) refresh();
else load().catch((error) => showError(error.message));
resume();
