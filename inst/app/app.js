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
