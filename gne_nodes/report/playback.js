// Moves the robots on the map to the time that the slider shows.
"use strict";
const map = document.getElementById("map");
const slider = document.getElementById("time");
const button = document.getElementById("play");
const run = JSON.parse(map.dataset.run);
const robots = map.querySelectorAll(".robot");
let timer = null;

function show() {
  const frame = Number(slider.value);
  robots.forEach((robot, index) => {
    const [x, y] = run.places[index][frame];
    robot.setAttribute("transform", `translate(${x} ${y})`);
  });
  const least = run.least[frame] === null ? "" : `, least distance ${run.least[frame]}`;
  document.getElementById("now").textContent = `${(frame * run.step).toFixed(1)} s${least}`;
}

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function advance() {
  slider.value = Number(slider.value) + 1;
  show();
  if (slider.value === slider.max) pause();
}

button.addEventListener("click", () => {
  if (timer !== null) return pause();
  if (slider.value === slider.max) slider.value = 0;
  timer = setInterval(advance, 1000 * run.step);
  button.textContent = "Pause";
});
slider.addEventListener("input", show);
show();
