// One colour a class, the same on every page. The first ones stay apart for colour-blind readers.

const CLASSES = new Map([
  ["VT", "#dd5a1c"],
  ["LP", "#1f7fd0"],
  ["HB", "#12a07c"],
  ["TR", "#a66bd4"],
  ["EX", "#dba400"],
  ["TC", "#8c6d4f"],
  ["RF", "#d873a8"],
  ["unknown", "#8a94a0"],
]);

const HEAT = [
  [13, 16, 38],
  [66, 28, 110],
  [158, 46, 104],
  [232, 102, 52],
  [250, 190, 70],
  [255, 250, 200],
];

export function classColour(label) {
  const hash = [...label].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 9973, 7);
  return CLASSES.get(label) ?? `hsl(${(hash * 137) % 360} 55% 50%)`;
}

// Red, green and blue for a level from 0 to 1.
export function heat(level) {
  const place = Math.min(Math.max(level, 0), 0.9999) * (HEAT.length - 1);
  const below = Math.floor(place);
  return HEAT[below].map((value, index) => value + (HEAT[below + 1][index] - value) * (place - below));
}
