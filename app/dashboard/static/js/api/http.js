import { saveFile } from "../lib/files.js";
import { queryString } from "../lib/query.js";
import { authorization, keyEvents } from "./key.js";

/** Where the service is, including any prefix that a proxy adds. */
export const BASE = new URL(".", location.href).href.slice(0, -1);

/** A problem document. Status 0 means that no answer came. */
export class ApiError extends Error {
  constructor(status, problem) {
    const fallback = status ? `The server answered ${status}.` : "The server does not answer.";
    super(problem?.detail ?? fallback);
    this.status = status;
    this.faults = problem?.errors ?? [];
    this.position = problem?.position;
  }

  /** Whether the same request may well work in a moment. */
  get isTransient() {
    return [0, 502, 503, 504].includes(this.status);
  }
}

export async function request(path, { method, query, body, headers, signal } = {}) {
  const response = await fetch(BASE + path + queryString(query), {
    method,
    signal,
    body: body && JSON.stringify(body),
    headers: {
      ...authorization(),
      ...(body && { "Content-Type": "application/json" }),
      ...headers,
    },
  }).catch(unanswered);
  if (response.ok) return response;
  throw refusal(response.status, await response.json().catch(() => null));
}

export const get = (path, query, signal) => json(path, { query, signal });

export const post = (path, body, options) => json(path, { method: "POST", body, ...options });

export const remove = (path) => request(path, { method: "DELETE" });

export async function download(path, name, options) {
  saveFile(await (await request(path, options)).blob().catch(unanswered), name);
}

/** XMLHttpRequest, because fetch reports no upload progress. */
export function uploadDataset(parts, query, { onProgress, signal, path = "/v1/datasets" }) {
  return new Promise((resolve, reject) => {
    const form = new FormData();
    Object.entries(parts).forEach(([name, file]) => file && form.append(name, file));
    const call = new XMLHttpRequest();
    call.open("POST", `${BASE}${path}${queryString(query)}`);
    Object.entries(authorization()).forEach((header) => call.setRequestHeader(...header));
    call.responseType = "json";
    call.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    call.onloadend = () =>
      call.status === 201 ? resolve(call.response) : reject(refusal(call.status, call.response));
    signal.addEventListener("abort", () => call.abort());
    call.send(form);
  });
}

async function json(path, options) {
  return (await request(path, options)).json().catch(unanswered);
}

function unanswered() {
  throw new ApiError(0);
}

function refusal(status, problem) {
  if (status === 401) keyEvents.dispatchEvent(new Event("refused"));
  return new ApiError(status, problem);
}
