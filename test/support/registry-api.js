import { tokenOf } from "./store.js";

/** Calls the JSON API of a registry with a user's token, or as a visitor for `null`. The line is like `GET /items`. */
export async function call({ host }, user, line, body, headers) {
  const [method, path] = line.split(" ");
  const response = await fetch(`${host.services.get("http.server").url}/api/v1${path}`, {
    method,
    headers: { ...(user && { authorization: `Bearer ${tokenOf(user)}` }), ...headers },
    body: typeof body === "object" && !Buffer.isBuffer(body) ? JSON.stringify(body) : body,
  });
  const text = await response.text();
  const isJson = response.headers.get("content-type")?.startsWith("application/json");
  return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
}
