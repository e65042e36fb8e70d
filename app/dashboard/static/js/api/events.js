// Server-sent events through fetch, since EventSource cannot send the API key.

import { request } from "./http.js";

// The server speaks at once and then at least every 10 s. Silence means a buffering proxy.
const FIRST_WORD_MS = 5000;
const SILENCE_MS = 25_000;

/** Yields a list of {event, data} for each chunk that arrives. */
export async function* readEvents(path, query, signal) {
  const closer = new AbortController();
  let watchdog = setTimeout(() => closer.abort(), FIRST_WORD_MS);
  try {
    const response = await request(path, {
      query,
      signal: AbortSignal.any([signal, closer.signal]),
    });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let pending = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => closer.abort(), SILENCE_MS);
      const blocks = (pending + chunk.value).split("\n\n");
      pending = blocks.pop();
      yield blocks.map(parseEvent).filter(({ event }) => event);
    }
  } finally {
    clearTimeout(watchdog);
    closer.abort();
  }
}

function parseEvent(block) {
  const data = /(?:^|\n)data: ?([^\n]*)/.exec(block)?.[1];
  return { event: /(?:^|\n)event: ?(\w+)/.exec(block)?.[1], data: data && JSON.parse(data) };
}
