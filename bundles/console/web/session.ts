import type { LogEntry, Refusal } from "../api.js";

/** The console's path, with the base path of an app that has mounted it. One app may mount several. */
const HOME = new URL(import.meta.url).pathname.replace(/\/scripts\/[^/]*$/, "");
const TOKEN_KEY = `bundlehost.console.token ${HOME}`;
const RETRY = 1000;
/** What the app's own server, or a proxy, answers for a host that is away. */
const AWAY = [404, 502, 503, 504];
/** The cause of the error when a request does not reach the console. */
export const NO_ANSWER = "no answer";

/** Moves the link's token out of the address bar, into storage that only this tab and this port can read. */
export function keepToken(): void {
  const token = new URLSearchParams(location.search).get("token")?.trim();
  if (!token) return;
  sessionStorage.setItem(TOKEN_KEY, token);
  history.replaceState(null, "", location.pathname + location.hash);
}

async function send(path: string, init: RequestInit = {}): Promise<Response> {
  const headers = { authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY) ?? ""}` };
  const response = await fetch(`${HOME}/api/${path}`, { ...init, headers }).catch(() => {
    throw noAnswer();
  });
  if (response.ok) return response;
  if (response.status === 401) location.replace(`${HOME}?token=`);
  const text = await response.text();
  const isJson = response.headers.get("content-type")?.includes("json");
  const { message, code } = (isJson && (JSON.parse(text) as Partial<Refusal>).error) || {};
  if (message) throw new Error(message, { cause: code });
  throw AWAY.includes(response.status) ? noAnswer() : new Error(text);
}

function noAnswer(): Error {
  return new Error("The host does not answer.", { cause: NO_ANSWER });
}

/** Rejects with a message for the operator. */
export async function call<T>(path: string, init?: RequestInit): Promise<T> {
  return (await send(path, init)).json();
}

/** As `call`, but gives nothing if the host has no metrics. */
export async function measured<T>(path: string): Promise<T | undefined> {
  try {
    return await call<T>(path);
  } catch (error) {
    if ((error as Error).cause === "CONSOLE_NO_METRICS") return undefined;
    throw error;
  }
}

export interface Follower {
  /** `first` is true for the backlog that opens each connection. */
  received(entries: LogEntry[], first: boolean): void;
  lost(): void;
}

/** Follows the event stream while the page is in view: a browser has only six connections for all its tabs. */
export async function follow(follower: Follower): Promise<never> {
  for (;;) {
    const looks = new AbortController();
    document.addEventListener("visibilitychange", () => looks.abort(), { signal: looks.signal });
    if (document.hidden) await new Promise((resolve) => looks.signal.addEventListener("abort", resolve));
    else await readEvents(follower, looks.signal).catch(() => undefined);
    if (looks.signal.aborted) continue;
    looks.abort();
    follower.lost();
    await new Promise((resolve) => setTimeout(resolve, RETRY));
  }
}

/** `EventSource` cannot send the token. */
async function readEvents(follower: Follower, signal: AbortSignal): Promise<void> {
  const reader = (await send("events", { signal })).body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  let first = true;
  for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
    const messages = (rest + chunk.value).split("\n\n");
    rest = messages.pop() ?? "";
    for (const message of messages) {
      follower.received(JSON.parse(message.slice("data: ".length)), first);
      first = false;
    }
  }
}
