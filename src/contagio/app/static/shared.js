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
  if (answer.error) throw Object.assign(new Error(answer.error), { line: answer.line });
  return answer;
}

export function showError(text) {
  find("#error").textContent = text;
  if (text) find("#error").focus();
}

const uploads = {};
let uploading = Promise.resolve();
export const fieldsOf = (form) => ({ ...Object.fromEntries(new FormData(form)), ...uploads });

export function forget(input) {
  input.value = "";
  delete uploads[input.dataset.name];
}

export function watchFiles(changed = () => {}) {
  for (const input of document.querySelectorAll("input[type=file]")) {
    const send = async () => {
      const [file] = input.files;
      delete uploads[input.dataset.name];
      try {
        if (file) uploads[input.dataset.name] = (await ask(`/upload?name=${encodeURIComponent(file.name)}`, file)).file;
        await changed();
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

function showResult(job, note) {
  const frame = find("iframe");
  for (const link of document.querySelectorAll("#result a")) link.href = `/jobs/${job}/${link.download}?lang=${language}`;
  find("#note").textContent = note;
  frame.onload = () => {
    const page = frame.contentDocument.documentElement;
    new ResizeObserver(() => page.offsetHeight && (frame.height = page.offsetHeight + 4)).observe(page);
    find("#result").focus({ preventScroll: true });
    requestAnimationFrame(() => requestAnimationFrame(() => find("#result").scrollIntoView()));
  };
  frame.src = `/jobs/${job}/report.html`;
  find("#result").hidden = false;
}

async function run(form, action, gather) {
  if (find("main").ariaBusy === "true") return;
  find("main").ariaBusy = "true";
  find("#result").hidden = true;
  find("#status").textContent = document.body.dataset.working;
  showError("");
  try {
    await uploading;
    const { job } = await ask(`/run/${action}`, gather(form));
    let status;
    while (!(status = await ask(`/jobs/${job}`)).done) {
      find("#status").textContent = status.step;
      await pause(200);
    }
    showResult(job, status.note);
  } catch (error) {
    showError(error.message);
  }
  find("#status").textContent = "";
  find("main").ariaBusy = "false";
}

export function watchForms(gather = fieldsOf) {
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
