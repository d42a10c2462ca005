// Talks to the collector. Paths are relative, so that a proxy can serve the console under any prefix.

import { query } from "./dom.js";

const PATIENCE_MS = 30000;

export class Refused extends Error {
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

async function call(url, options) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  const body = await response.json().catch(() => null);
  if (!response.ok) throw new Refused(response.status, body?.detail ?? response.statusText);
  return body;
}

export const get = (path, parameters) => call(path + query(parameters));

export const send = (path, body, method = "POST") =>
  call(path, { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
