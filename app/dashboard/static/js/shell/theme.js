import { icon } from "../components/icons.js";
import { fill } from "../lib/dom.js";

const NAME = "ibcn.theme";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

/** The system's theme holds until the user picks the other one. */
export function setUpTheme() {
  const toggle = document.querySelector("#theme");
  const system = () => (systemIsDark.matches ? "dark" : "light");
  const other = () => ((localStorage.getItem(NAME) ?? system()) === "dark" ? "light" : "dark");
  const apply = () => {
    document.documentElement.style.colorScheme = localStorage.getItem(NAME) ?? "";
    toggle.title = toggle.ariaLabel = `Switch to the ${other()} theme`;
    fill(toggle, icon(other()));
  };
  toggle.onclick = () => {
    if (other() === system()) localStorage.removeItem(NAME);
    else localStorage.setItem(NAME, other());
    apply();
  };
  systemIsDark.addEventListener("change", apply);
  apply();
}
