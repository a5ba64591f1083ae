$(document).on("click", "[data-go]", function () {
  Shiny.setInputValue("go", this.dataset.go, { priority: "event" });
  window.scrollTo(0, 0);
});

// A slider steps through the values in its data-stops, and follows the number that is typed beside it.
$(document).on("input", ".vb-slider input", function () {
  const pair = $(this).closest(".vb-slider");
  const range = pair.find("[type=range]")[0];
  const number = pair.find("[type=number]");
  const stops = range.dataset.stops.split(" ").map(Number);
  if (this === range) {
    number.val(stops[range.value]).trigger("change");
  } else {
    const distances = stops.map((stop) => Math.abs(stop - Number(this.value)));
    range.value = distances.indexOf(Math.min(...distances));
  }
  range.setAttribute("aria-valuetext", number.val());
});

$(document).on("click", ".vb-open", function () {
  const settings = document.getElementById("vb-settings");
  settings.open = true;
  settings.scrollIntoView({ block: "nearest" });
});

// An answer about a left-out column adds it to one of the form's lists, and may turn on the weights that use it.
$(document).on("click", "[data-add-to]", function () {
  document.getElementById(this.dataset.addTo).selectize.addItem(this.dataset.column);
  if (this.dataset.weigh) $(document.getElementById(this.dataset.weigh)).val("weight").trigger("change");
});

// The lists that say what each value of a column means are one input: their roles, in order. So are classes' names.
Shiny.inputBindings.register(Object.assign(new Shiny.InputBinding(), {
  find: (scope) => $(scope).find(".vb-map"),
  getValue: (map) => [...map.querySelectorAll("select, input")].map((list) => list.value),
  subscribe: (map, changed) => $(map).on("change.vb", () => changed()),
  unsubscribe: (map) => $(map).off(".vb"),
}), "veribias.map");
