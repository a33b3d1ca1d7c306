import type { BundleError } from "bundlehost";
import type { DownloadJobValue } from "bundlehost.download-jobs";
import type { StoredFile } from "bundlehost.jobs";

/** Proxies refuse long headers. The job's status has all the warnings. */
const MAX_WARNINGS_LENGTH = 1500;

const STATUSES = new Map([
  ["DOWNLOAD_REQUEST_INVALID", 400],
  ["DOWNLOAD_OPTION_INVALID", 400],
  ["LOGIN_REQUIRED", 401],
  ["DOWNLOAD_EMPTY", 403],
  ["DOWNLOAD_FORMAT_UNKNOWN", 404],
  ["DOWNLOAD_ITEM_UNKNOWN", 404],
  ["DOWNLOAD_TYPE_UNKNOWN", 404],
  ["DOWNLOAD_NOT_APPLICABLE", 404],
  ["DOWNLOAD_JOB_UNKNOWN", 404],
  ["DOWNLOAD_NOT_READY", 409],
  ["DOWNLOAD_STALE", 410],
  ["DOWNLOAD_TOO_LARGE", 422],
  ["JOBS_QUEUE_FULL", 503],
  ["JOBS_STORAGE_FULL", 503],
  ["JOBS_UNAVAILABLE", 503],
  ["STORE_BUSY", 503],
  ["STORE_UNAVAILABLE", 503],
]);

/** A refusal by the store brings its own. */
export function statusOf(error: Pick<BundleError, "code"> & { readonly status?: unknown }): number {
  return typeof error.status === "number" ? error.status : (STATUSES.get(error.code) ?? 500);
}

export function jobPath(id: string): string {
  return `/downloads/${id}`;
}

export function redirect(location: string): Response {
  return new Response(null, { status: 303, headers: { location } });
}

export function fileResponse(request: Request, file: StoredFile, value: DownloadJobValue): Response {
  const headers = new Headers({
    "content-type": value.mediaType,
    "content-length": String(file.size),
    "content-disposition": contentDisposition(value.fileName),
    // A format may be HTML or SVG, with users' text in it.
    "content-security-policy": "sandbox",
    "x-content-type-options": "nosniff",
  });
  const warnings = value.warnings.join(" ").slice(0, MAX_WARNINGS_LENGTH);
  if (warnings) headers.set("download-warning", warnings.replace(/[^ -~]/gu, "?"));
  return new Response(request.method === "HEAD" ? null : streamOf(file.content), { headers });
}

/** RFC 6266: a plain ASCII name for old clients, and the true one percent-encoded. */
function contentDisposition(name: string): string {
  const plain = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\w .,()[\]+=@-]/gu, "_");
  if (plain === name) return `attachment; filename="${plain}"`;
  const encoded = encodeURIComponent(name).replace(/['()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);
  return `attachment; filename="${plain}"; filename*=UTF-8''${encoded}`;
}

/** Reads only as fast as the client takes it, and opens nothing for a client that has gone. */
function streamOf(content: AsyncIterable<Uint8Array>): ReadableStream<Uint8Array> {
  let chunks: AsyncIterator<Uint8Array> | undefined;
  return new ReadableStream(
    {
      async pull(controller) {
        chunks ??= content[Symbol.asyncIterator]();
        const next = await chunks.next();
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      },
      async cancel() {
        await chunks?.return?.();
      },
    },
    { highWaterMark: 0 },
  );
}
