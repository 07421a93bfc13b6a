import { ask, fieldsOf, find, forget, showError, watchFiles, watchForms } from "./shared.js";

const form = find("form");
const chosen = () => ({ data: form.elements.example.value, ...fieldsOf(form) });

async function showColumns() {
  find("#columns").hidden = find("#result").hidden = true;
  find("#columns .fields").replaceChildren();
  showError("");
  if (!chosen().data) return;
  const { columns, problem } = await ask("/preview/columns", chosen());
  const rows = columns.map(([heading, meaning]) => {
    const row = find("template").content.cloneNode(true);
    const select = row.querySelector("select");
    row.querySelector("span").textContent = select.dataset.heading = heading;
    select.dataset.understood = meaning ?? "";
    const regions = chosen().data === "simulated_regions.csv" && heading === "region";
    select.value = regions ? "group" : select.dataset.understood;
    return row;
  });
  find("#columns .fields").replaceChildren(...rows);
  find("#columns").hidden = !rows.length;
  showError(problem ?? "");
}

function withCorrections() {
  const selects = [...document.querySelectorAll("#columns select")];
  const fields = chosen();
  for (const { value, dataset } of selects.filter((select) => select.value !== select.dataset.understood)) {
    const kept = selects.find((other) => other.value === dataset.understood);
    if (dataset.understood) fields[`column:${dataset.understood}`] ??= kept?.dataset.heading ?? "";
    if (value && selects.filter((other) => other.value === value).length > 1) throw new Error(find("#columns").dataset.twice);
    if (value) fields[value === "group" ? "by" : `column:${value}`] = dataset.heading;
  }
  return fields;
}

watchForms(withCorrections);
watchFiles(() => {
  form.elements.example.value = "";
  return showColumns();
});
for (const name of ["example", "sheet", "decimal"]) {
  form.elements[name].addEventListener("change", () => {
    if (name === "example") forget(find("input[type=file]"));
    showColumns().catch((error) => showError(error.message));
  });
}
