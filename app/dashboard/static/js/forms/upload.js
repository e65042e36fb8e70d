import { uploadDataset } from "../api/http.js";
import { queryFields } from "../api/schema.js";
import { folded, meter } from "../components/blocks.js";
import { button } from "../components/buttons.js";
import { icon } from "../components/icons.js";
import { fill, h } from "../lib/dom.js";
import { bytes } from "../lib/format.js";
import { without } from "../lib/objects.js";
import { Draft } from "./draft.js";
import { clearErrors, showErrors } from "./errors.js";
import { fieldGrid, labelled } from "./fields.js";

const HINT = "CSV, Excel, JSON, Parquet, Stata, SPSS, SAS, LIBSVM and more. Compressed is fine.";

/**
 * A drop zone with the reading options. `onChange` is called with nothing when an upload starts,
 * and with (dataset, {file, labels, options}) when it has been read. `path` is another upload route.
 */
export function uploader(onChange, path) {
  const options = new Draft();
  const status = h("div.stack.tight", { role: "status" });
  const zone = dropZone(send);
  const labels = h("input", { type: "file", onchange: send });
  const again = button("Read the file again", send);
  const element = h(
    "div.stack",
    { onkeydown },
    zone.element,
    status,
    folded(
      "Labels file and reading options",
      labelled("labels", labels, {
        label: "Labels file",
        help: "For data whose labels come in a second file.",
      }),
      fieldGrid(options, "", without(queryFields("/v1/datasets", "post"), "filename")),
      h("div.row", again),
    ),
  );
  let current = new AbortController();
  again.disabled = true;

  async function send() {
    const parts = { file: zone.file(), labels: labels.files[0] };
    if (!parts.file) return;
    current.abort();
    const { signal } = (current = new AbortController());
    const upload = {
      file: parts.file.name,
      labels: parts.labels?.name,
      options: { ...options.value },
    };
    again.disabled = false;
    clearErrors(element);
    onChange();
    onProgress(0);
    try {
      const dataset = await uploadDataset(parts, upload.options, { onProgress, signal, path });
      fill(status);
      onChange(dataset, upload);
    } catch (error) {
      if (!signal.aborted) showErrors(element, status, error);
    }
  }

  /** Enter in an option applies it, and does not submit the form around. */
  function onkeydown(event) {
    if (event.key !== "Enter" || event.target.type !== "text") return;
    event.preventDefault();
    send();
  }

  function onProgress(fraction) {
    const isSent = fraction >= 1;
    fill(
      status,
      meter("Upload", isSent ? null : fraction),
      h("p.help", isSent ? "Reading…" : "Uploading…"),
    );
  }
  return element;
}

function dropZone(onFile) {
  const text = h(
    "span.stack",
    h("strong", "Drop a data file here, or choose one"),
    h("span.help", HINT),
  );
  let file = null;
  const take = ([chosen]) => {
    if (!chosen) return;
    file = chosen;
    fill(
      text,
      h("strong", file.name),
      h("span.help", `${bytes(file.size)}. Drop or choose another to replace it.`),
    );
    onFile();
  };
  const onchange = () => {
    take(input.files);
    input.value = ""; // Choosing the same file again, once it is mended, must count as a change.
  };
  const input = h("input.unseen", { type: "file", "aria-label": "Data file", onchange });
  const onDrag = (event) => {
    event.preventDefault();
    element.classList.toggle("hovered", event.type === "dragover");
    if (event.type === "drop") take(event.dataTransfer.files);
  };
  const listeners = { ondragover: onDrag, ondragleave: onDrag, ondrop: onDrag };
  const element = h("label.dropzone", listeners, input, icon("upload"), text);
  return { element, file: () => file };
}
