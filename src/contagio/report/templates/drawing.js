for (const drawing of document.querySelectorAll(".drawing")) {
  const slider = drawing.querySelector("input");
  const show = () => {
    const step = Number(slider.value);
    const reached = (at) => at >= 0 && at <= step;
    for (const person of drawing.querySelectorAll("[data-infected]")) {
      const state = reached(Number(person.dataset.suppressed)) ? 2 : reached(Number(person.dataset.infected)) ? 1 : 0;
      person.setAttribute("href", `#state${state}`);
    }
    drawing.querySelector("output").value = step;
  };
  slider.addEventListener("input", show);
  show();
}
