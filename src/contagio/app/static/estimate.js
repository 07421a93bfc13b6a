import { ask, dropResult, element, find, forget, image, keep, kept, onRemedy, restore, resume, run, showError, warning, watchFiles, watchForms } from "./shared.js";

const SETTINGS_FORMAT = 1;
const EXAMPLE_CHOICES = { "simulated_regions.csv": { by: "region" } };
const READING_FIELDS = ["cumulative", "hiv-excludes-aids", "sheet", "decimal", "disrupted", "use:hiv_diagnoses"];
const form = find("form");
// The choices of the review step, whose menus depend on the file. Like the form's fields, each is named after its option.
let choices = kept.choices ?? {};
let latest = 0;

function settings() {
  const typed = [...new FormData(form)].filter(([name, value]) => value && name !== "example");
  return { ...choices, ...Object.fromEntries(typed) };
}
const request = () => ({ ...settings(), data: kept.data ?? "" });

function choose(changes) {
  choices = Object.fromEntries(Object.entries({ ...choices, ...changes }).filter(([, value]) => value !== undefined));
  dropResult();
  return review();
}

function giveRole(heading, role, understood) {
  const earlier = Object.keys(choices).filter((name) => name.startsWith("column:") && choices[name] === heading);
  const changes = Object.fromEntries(earlier.map((name) => [name, undefined]));
  return choose({ ...changes, ...(role ? { [`column:${role}`]: heading } : { [`column:${understood}`]: "" }) });
}

function roleMenu([heading, understood], roles) {
  const row = find("template").content.cloneNode(true);
  const menu = row.querySelector("select");
  row.querySelector("span").textContent = heading;
  for (const option of [...menu.options].filter(({ value }) => value && value !== understood && !roles.includes(value))) option.remove();
  menu.value = understood ?? "";
  menu.onchange = () => giveRole(heading, menu.value, understood);
  return row;
}

function rowsMenu(column, labels, name) {
  const { everyone, by, add } = find("#where").dataset;
  const options = [new Option(everyone, ""), new Option(by, "by"), ...(choices[`add:${column}`] ? [new Option(add, "add")] : []), ...labels.map((label) => new Option(label, `=${label}`))];
  const menu = element("select", {}, ...options);
  const picked = choices[`where:${column}`];
  menu.value = picked ? `=${picked}` : choices.by === column ? "by" : choices[`add:${column}`] ? "add" : "";
  menu.onchange = () => {
    const otherGroups = choices.by === column ? undefined : choices.by;
    choose({
      [`where:${column}`]: menu.value.startsWith("=") ? menu.value.slice(1) : undefined,
      [`add:${column}`]: menu.value === "add" ? "1" : undefined,
      by: menu.value === "by" ? column : otherGroups,
    });
  };
  return element("label", {}, element("span", {}, name), menu);
}

function startField(group) {
  const name = `diagnosed-at-start:${group}`;
  const input = element("input", { value: choices[name] ?? "", placeholder: form.elements["diagnosed-at-start"].placeholder });
  input.onchange = () => keep({ choices: Object.assign(choices, { [name]: input.value }) });
  return element("label", {}, group, input);
}

function table([headings, ...rows]) {
  const cells = (row) => row.map((text, index) => element("td", { title: headings[index] }, text));
  const head = element("thead", {}, element("tr", {}, ...headings.map((text) => element("th", {}, text))));
  return element("table", {}, head, element("tbody", {}, ...rows.map((row) => element("tr", {}, ...cells(row)))));
}

function askAboutLate(heading) {
  find("#late").hidden = !heading;
  find("#late strong").textContent = heading;
  for (const answer of document.querySelectorAll("#late input")) {
    Object.assign(answer, { checked: false, onchange: () => giveRole(heading, answer.value) });
  }
}

function show({ columns, roles, strata, strata_names, late, problem, buttons, headline = "", charts = [], warnings = [], read_as = [], tables = [], groups = [] }) {
  showError(problem, buttons, find("#problem"));
  askAboutLate(late);
  find("#where .fields").replaceChildren(...Object.entries(strata).map(([column, labels]) => rowsMenu(column, labels, strata_names[column])));
  find("#where").hidden = !Object.keys(strata).length;
  find("#headline").textContent = headline;
  find("#charts").replaceChildren(...charts.map(image));
  find("#warnings").replaceChildren(...warnings.filter(({ code }) => !(late && code === "late_share_high")).map(warning));
  find("#columns .fields").replaceChildren(...columns.filter(([heading, role]) => !(heading in strata) && role !== "group").map((column) => roleMenu(column, roles)));
  find("#read-as").replaceChildren(...read_as.map((text) => element("li", {}, text)));
  find("#counts").replaceChildren(...tables.map(table));
  find("#starts .fields").replaceChildren(...groups.map(startField));
  find("#starts").hidden = !groups.length;
  find("#review").hidden = find("#options").hidden = false;
}

async function review() {
  const turn = ++latest;
  keep({ choices });
  showError("");
  find("#review").ariaBusy = "true";
  find("#file").textContent = kept.data ? `${form.dataset.reading}…` : "";
  try {
    if (!kept.data) find("#review").hidden = find("#options").hidden = true;
    const answer = kept.data && (await ask("/preview/columns", request()));
    if (turn !== latest) return;
    if (answer) show(answer);
  } catch (error) {
    showError(error.message);
  }
  find("#file").textContent = kept.data ? `${form.dataset.inUse} ${kept.name}` : "";
  find("#review").ariaBusy = "false";
}

function startAfresh(fields = {}) {
  const isTyped = (name) => Boolean(form.elements[name]);
  for (const menu of form.querySelectorAll("select[name]:not([name=example])")) menu.value = "";
  restore(Object.fromEntries(Object.entries(fields).filter(([name]) => isTyped(name))));
  choices = {};
  form.dispatchEvent(new Event("change"));
  return choose(Object.fromEntries(Object.entries(fields).filter(([name]) => !isTyped(name))));
}

// Settings that were loaded are meant for the next file too. Those chosen for another file are not.
function useFile(data, name, fields) {
  const waiting = kept.waiting;
  keep({ data, name, waiting: null });
  return startAfresh(waiting ?? fields);
}

async function load(file) {
  const saved = await file.text().then(JSON.parse).catch(() => null);
  if (saved?.format !== SETTINGS_FORMAT || !saved.settings) return showError(form.dataset.notSettings);
  keep({ waiting: saved.settings });
  await startAfresh(saved.settings);
  if (!kept.data) find("#file").textContent = `✓ ${file.name}`;
}

watchForms(request);
watchFiles((file, key) => {
  form.elements.example.value = "";
  return useFile(key, file?.name);
});
form.elements.example.addEventListener("change", ({ target }) => {
  forget(find("input[data-name]"));
  useFile(target.value, target.value, EXAMPLE_CHOICES[target.value]);
});
for (const name of READING_FIELDS) form.elements[name].addEventListener("change", () => choose({}));
onRemedy(async ({ field, value }) => {
  const [input, hadResult] = [form.elements[field], Boolean(kept.job)];
  if (input?.type === "checkbox") input.checked = true;
  else if (input) input.value = field.startsWith("use:") ? value.replace(":", "-") : value;
  await (field.startsWith("column:") && value ? giveRole(value, field.slice("column:".length)) : choose(input ? {} : { [field]: value }));
  if (hadResult) run(form, "estimate", request);
});
find("#load").onchange = ({ target }) => load(target.files[0]).then(() => (target.value = ""));
find("#reset").onclick = () => startAfresh();
find("#save").onclick = ({ target }) => {
  // A last year to fit would keep next year's counts out.
  const lasting = Object.entries(settings())
    .map(([name, value]) => [name, name.startsWith("use:") ? value.replace(/([-–:])\s*\d+\s*$/, "$1") : value])
    .filter(([name, value]) => !name.startsWith("use:") || /\d/.test(value));
  const text = JSON.stringify({ format: SETTINGS_FORMAT, settings: Object.fromEntries(lasting) }, null, 2);
  target.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
};
review();
resume();
