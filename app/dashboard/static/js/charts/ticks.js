// Plotly labels 2, 3, 4... between decades, and halves between whole numbers, if given the room.

const MOST_TICKS = 7;
const DECADES_A_TICK = 0.75;

/** How many ticks suit an axis of this `type` through `values`. */
export function tickCount(type, values) {
  const known = values.filter((value) => value != null);
  const low = known.reduce((least, value) => Math.min(least, value), Infinity);
  const high = known.reduce((most, value) => Math.max(most, value), -Infinity);
  if (type !== "log") {
    return known.every(Number.isInteger)
      ? Math.min(Math.max(high - low, 2), MOST_TICKS)
      : MOST_TICKS;
  }
  // A constant is drawn with a decade on either side.
  const decades = Math.log10(high / low) || 2;
  return decades < 1 ? 4 : Math.min(Math.floor(decades / DECADES_A_TICK), MOST_TICKS);
}
