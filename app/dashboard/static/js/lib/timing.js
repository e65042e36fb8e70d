export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Resolves once the tab is in view. Hidden tabs ask nothing of the server. */
export function visible() {
  if (!document.hidden) return Promise.resolve();
  return new Promise((resolve) => addEventListener("visibilitychange", resolve, { once: true }));
}

/** `task` runs at once, then at most once an interval; the last call is never lost. */
export function throttled(task, milliseconds) {
  let resting = false;
  let wanted = false;
  return async () => {
    wanted = true;
    while (wanted && !resting) {
      wanted = false;
      task();
      resting = true;
      await sleep(milliseconds);
      resting = false;
    }
  };
}
