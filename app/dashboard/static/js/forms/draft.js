import { isObject } from "../lib/objects.js";

/** A request being edited, addressed by dotted names. It holds only what the user has set. */
export class Draft extends EventTarget {
  constructor(value = {}) {
    super();
    this.value = value;
  }

  get(path) {
    return path.split(".").reduce((section, name) => section?.[name], this.value);
  }

  /** Undefined removes the field, and any section that this leaves empty. */
  set(path, value) {
    assign(this.value, path.split("."), value);
    this.dispatchEvent(new Event("change"));
  }

  /** Calls `listener` whenever the value at `path` changes. */
  watch(path, listener) {
    let seen = this.get(path);
    this.addEventListener("change", () => {
      if (this.get(path) === seen) return;
      seen = this.get(path);
      listener();
    });
  }
}

function assign(section, [name, ...deeper], value) {
  if (deeper.length) {
    const inner = isObject(section[name]) ? section[name] : {};
    assign(inner, deeper, value);
    value = Object.keys(inner).length ? inner : undefined;
  }
  if (value === undefined) delete section[name];
  else section[name] = value;
}
