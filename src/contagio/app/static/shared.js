export const find = (selector) => document.querySelector(selector);
const language = document.documentElement.lang;
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

export async function ask(path, body) {
  const address = new URL(path, location.origin);
  address.searchParams.set("lang", language);
  let answer;
  try {
    const sent = body && { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) };
    answer = await (await fetch(address, sent)).json();
  } catch {
    answer = { error: document.body.dataset.lost };
  }
  if (answer.error) throw Object.assign(new Error(answer.error), { line: answer.line, buttons: answer.buttons });
  return answer;
}

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const image = ({ title, size, svg }) => element("img", { alt: title, className: size, src: `data:image/svg+xml;base64,${svg}` });

// What the page keeps when its language changes, or it is loaded again.
const place = `contagio ${location.pathname === "/" ? "/estimate" : location.pathname}`;
export const kept = JSON.parse(sessionStorage.getItem(place) ?? "{}");
export const keep = (changes) => sessionStorage.setItem(place, JSON.stringify(Object.assign(kept, changes)));

export function goTo(field) {
  const target = document.getElementsByName(field)[0] ?? document.getElementById({ column: "columns", by: "where", add: "where" }[field] ?? field);
  if (target?.closest("details")) target.closest("details").open = true;
  target?.scrollIntoView({ block: "center" });
  (target?.querySelector("input, select") ?? target)?.focus({ preventScroll: true });
}

let applyRemedy = ({ field, value }) => {
  document.getElementsByName(field)[0].value = value;
  goTo(field);
};
export const onRemedy = (action) => (applyRemedy = action);

function remedies(buttons = []) {
  const press = (button) => ("value" in button ? applyRemedy(button) : goTo(button.field));
  const made = buttons.map((button) => element("button", { type: "button", className: "plain", onclick: () => press(button) }, button.text));
  return made.length ? [element("span", { className: "buttons" }, ...made)] : [];
}

export const warning = ({ severity, text, buttons }) =>
  element("li", { className: severity }, element("strong", {}, `${document.body.dataset[severity]}. `), text, ...remedies(buttons));

export function showError(text, buttons, box = find("#error")) {
  box.replaceChildren(...(text ? [text, ...remedies(buttons)] : []));
  if (text) box.focus();
}

const uploads = {};
let uploading = Promise.resolve();
export const fieldsOf = (form) => ({ ...Object.fromEntries(new FormData(form)), ...uploads });

export function forget(input) {
  input.value = "";
  delete uploads[input.dataset.name];
}

export function watchFiles(changed = () => {}) {
  for (const input of document.querySelectorAll("input[data-name]")) {
    const send = async () => {
      const [file] = input.files;
      delete uploads[input.dataset.name];
      try {
        if (file) uploads[input.dataset.name] = (await ask(`/upload?name=${encodeURIComponent(file.name)}`, file)).file;
        await changed(file, uploads[input.dataset.name]);
      } catch (error) {
        showError(error.message);
      }
    };
    input.addEventListener("change", () => (uploading = send()));
    input.closest("label").addEventListener("drop", (event) => {
      input.files = event.dataTransfer.files;
      uploading = send();
    });
  }
  // A file dropped beside its target would otherwise replace the page.
  for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
}

function showResult(job, { note, files, warnings }) {
  const frame = find("iframe");
  for (const link of document.querySelectorAll("#downloads a")) {
    Object.assign(link, { href: `/jobs/${job}/${link.dataset.file}?lang=${language}`, hidden: !files.includes(link.dataset.file) });
  }
  find("#note").textContent = note;
  const curable = warnings.filter(({ buttons }) => buttons.length);
  find("#advice ul").replaceChildren(...curable.map(warning));
  Object.assign(find("#advice"), { hidden: !curable.length, open: curable.some(({ severity }) => severity !== "note") });
  frame.onload = () => {
    const page = frame.contentDocument.documentElement;
    new ResizeObserver(() => page.offsetHeight && (frame.height = page.offsetHeight + 4)).observe(page);
    find("#result").focus({ preventScroll: true });
    requestAnimationFrame(() => requestAnimationFrame(() => find("#result").scrollIntoView()));
  };
  frame.src = `/jobs/${job}/report.html?lang=${language}`;
  find("#result").hidden = false;
}

export function dropResult() {
  find("#result").hidden = true;
  keep({ job: null });
}

async function follow(starting) {
  if (find("main").ariaBusy === "true") return;
  find("main").ariaBusy = "true";
  dropResult();
  find("#status").textContent = document.body.dataset.working;
  find("#working").hidden = false;
  find("#working").scrollIntoView({ block: "nearest" });
  showError("");
  try {
    const started = starting();
    find("#cancel").onclick = async () => ask(`/jobs/${await started}/cancel`, {});
    const job = await started;
    keep({ job });
    let status;
    while ((status = await ask(`/jobs/${job}`)).step) {
      find("#status").textContent = status.step;
      await pause(200);
    }
    if (status.done) showResult(job, status);
    else throw new Error(document.body.dataset.cancelled);
  } catch (error) {
    dropResult();
    showError(error.message, error.buttons);
  }
  find("#working").hidden = true;
  find("main").ariaBusy = "false";
}

export const run = (form, action, gather) =>
  follow(async () => {
    await uploading;
    return (await ask(`/run/${action}`, gather(form))).job;
  });

export function restore(fields) {
  for (const input of document.querySelectorAll("form [name]")) {
    if (input.type === "checkbox") input.checked = Boolean(fields[input.name]);
    else if (input.name in fields || input.placeholder) input.value = fields[input.name] ?? "";
  }
}

export function resume() {
  const { job } = kept;
  if (job) follow(async () => job);
}

export function watchForms(gather = fieldsOf) {
  restore(kept.fields ?? {});
  const typed = () => Object.assign({}, ...[...document.forms].map((form) => Object.fromEntries(new FormData(form))));
  addEventListener("pagehide", () => keep({ fields: typed() }));
  for (const form of document.forms) {
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      run(form, event.submitter.value, gather);
    });
    const showWhatApplies = () => {
      for (const label of form.querySelectorAll("[data-when]")) {
        const [, name, not, values] = label.dataset.when.match(/(\w+)(!?)=(.*)/);
        label.hidden = values.split("|").includes(form.elements[name].value) === Boolean(not);
      }
    };
    form.addEventListener("change", showWhatApplies);
    showWhatApplies();
  }
}
