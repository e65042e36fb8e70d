// The API key lives in this tab, or in this browser if asked. It travels only as a header.

const NAME = "ibcn.key";

/** Fires "change" when the key is set or forgotten, and "refused" on a 401. */
export const keyEvents = new EventTarget();

export const storedKey = () => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);

export function storeKey(key, lasting) {
  sessionStorage.removeItem(NAME);
  localStorage.removeItem(NAME);
  if (key) (lasting ? localStorage : sessionStorage).setItem(NAME, key);
  keyEvents.dispatchEvent(new Event("change"));
}

export function authorization() {
  return storedKey() ? { Authorization: `Bearer ${storedKey()}` } : {};
}
