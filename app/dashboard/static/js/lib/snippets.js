// A request as curl and as Python. `upload` is {file, labels, options} when the data came from a file.

import { isObject } from "./objects.js";
import { queryString } from "./query.js";

const DATASET_ID = Symbol("dataset.id");
const PYTHON_WORDS = new Map([
  [true, "True"],
  [false, "False"],
  [null, "None"],
]);
const LINE = 42;

export function curlSnippet({ base, path, body, upload, needsKey }) {
  const command = (target, ...options) =>
    [
      `curl ${shellQuote(base + target)}`,
      ...(needsKey ? ['-H "Authorization: Bearer $IBCN_API_KEY"'] : []),
      ...options,
    ].join(" \\\n  ");
  const json = shellQuote(literal(body, JSON.stringify));
  const submit = command(path, "-H 'Content-Type: application/json'", `-d ${json}`);
  if (!upload) return submit;
  const parts = ["file", "labels"]
    .filter((part) => upload[part])
    .map((part) => `-F ${shellQuote(`${part}=@"${upload[part].replace(/["\\]/g, "\\$&")}"`)}`);
  return `${command(`/v1/datasets${queryString(upload.options)}`, ...parts)}\n\n${submit}`;
}

export function pythonSnippet({ base, path, body, upload, needsKey }) {
  const fields = structuredClone(body);
  const lines = ["from ibcn import Client", ""];
  lines.push(`client = Client(${python(base)})${needsKey ? "  # reads IBCN_API_KEY" : ""}`);
  if (upload) {
    const options = keywords({
      ...(upload.labels && { labels: upload.labels }),
      ...upload.options,
    });
    lines.push(`dataset = client.upload(${[python(upload.file), ...options].join(", ")})`);
    (fields.spec ?? fields).dataset.id = DATASET_ID;
  }
  const [open, close] =
    path === "/v1/studies"
      ? ["study = client.submit_study(", "study.wait()"]
      : ["job = client.submit(", "result = job.result()"];
  const args = keywords(fields, "    ").map((argument) => `    ${argument},`);
  return [...lines, open, ...args, ")", close].join("\n");
}

function shellQuote(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function python(scalar) {
  if (scalar === DATASET_ID) return DATASET_ID.description;
  return PYTHON_WORDS.get(scalar) ?? JSON.stringify(scalar);
}

function keywords(fields, indent) {
  return Object.entries(fields).map(([name, value]) => `${name}=${literal(value, python, indent)}`);
}

/** Lists stay on one line, and so do objects that fit. */
function literal(value, scalar, indent = "") {
  if (Array.isArray(value)) return `[${value.map((item) => literal(item, scalar)).join(", ")}]`;
  if (!isObject(value)) return scalar(value);
  const inner = indent + (scalar === python ? "    " : "  ");
  const entries = Object.entries(value).map(
    ([name, item]) => `${JSON.stringify(name)}: ${literal(item, scalar, inner)}`,
  );
  const line = `{${entries.join(", ")}}`;
  if (inner.length + line.length <= LINE) return line;
  return `{\n${inner}${entries.join(`,\n${inner}`)}\n${indent}}`;
}
