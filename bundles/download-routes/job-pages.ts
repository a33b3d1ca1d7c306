import type { DownloadJobData, DownloadJobValue } from "bundlehost.download-jobs";
import type { JobStatus } from "bundlehost.jobs";
import { html, type Page } from "bundlehost.site";
import { jobPath } from "./responses.js";

export type DownloadStatus = JobStatus<DownloadJobData, DownloadJobValue>;

/** For a job that has not failed. */
export function jobPage(status: DownloadStatus): Page {
  const { plan } = status.job.data;
  if (status.state === "done") {
    const { fileName, warnings } = status.value;
    const body = html`<h1>${plan.title}</h1>
      <p class="notice good" role="status">Your ${plan.label} file is ready, and its download begins by itself.</p>
      ${warnings.map((warning) => html`<p class="notice warn">${warning}</p>`)}
      <div class="actions"><a class="button primary" href="${jobPath(status.job.id)}/file">Download ${fileName}</a></div>`;
    return { title: `Ready: ${plan.title}`, body };
  }
  const progress = status.state === "running" ? status.progress : undefined;
  const counting = progress !== undefined && progress.done < progress.total;
  const count = (value: number): string => value.toLocaleString("en");
  const step = counting ? `${count(progress.done)} of ${count(progress.total)} items` : "Writing the file";
  const body = html`<h1>${plan.title}</h1>
    <div class="card">
      <p>Your ${plan.label} file is being made. You can leave this page and come back to it.</p>
      <p><progress aria-label="Progress" ${counting && html`value="${progress.done}" max="${progress.total}"`}></progress></p>
      <p class="muted" role="status">${status.state === "queued" ? "Waiting for its turn" : step}</p>
    </div>`;
  return { title: `Preparing: ${plan.title}`, body, status: 202, refresh: 1 };
}

export function jobJson(status: DownloadStatus, base: string): object {
  const { id } = status.job;
  const common = { id, state: status.state, url: base + jobPath(id) };
  if (status.state === "running") return { ...common, progress: status.progress };
  if (status.state === "failed") return { ...common, error: status.error };
  if (status.state === "queued") return common;
  const { fileName, warnings } = status.value;
  return { ...common, file: `${common.url}/file`, fileName, warnings };
}

export function errorPage(message: string, status: number): Page {
  const [summary, ...rest] = message.split("\n").map((line) => line.trim().replace(/^./, (c) => c.toUpperCase()));
  const title = status === 503 ? "Downloads are not available just now" : "No download";
  const body = html`<h1>${title}</h1><p class="notice bad" role="alert">${summary}</p>
    ${rest.map((line) => html`<p>${line}</p>`)}`;
  return { title, body, status };
}
