// The Learn page: a slider that is being dragged asks for a picture only where it pauses.

const PAUSE_MS = 90;
let latest = 0;

export async function settled(values) {
  const mine = ++latest;
  await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  return mine === latest && values.length ? values : window.dash_clientside.no_update;
}
