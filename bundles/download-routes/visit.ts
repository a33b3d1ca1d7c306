import { setTimeout as delay } from "node:timers/promises";
import { type BundleContext, BundleError } from "bundlehost";
import { downloadJob, JOB_KIND } from "bundlehost.download-jobs";
import { type DownloadRequest, Downloads, itemsByKey } from "bundlehost.downloads";
import { basePath } from "bundlehost.http";
import { JobEngine, JobStorage } from "bundlehost.jobs";
import { type Page, Site } from "bundlehost.site";
import { Store, type View } from "bundlehost.store";
import { bulkForm } from "./bulk-form.js";
import { type DownloadStatus, errorPage, jobJson, jobPage } from "./job-pages.js";
import { listedItems } from "./requests.js";
import { fileResponse, jobPath, redirect, statusOf } from "./responses.js";

export interface RoutesConfig {
  readonly wait: number;
}

const POLL = { first: 4, longest: 100 };

/** One HTTP request. A browser gets pages, and any other client JSON. */
export class Visit {
  readonly #context: BundleContext<RoutesConfig>;
  readonly #request: Request;
  readonly #isBrowser: boolean;
  #view: View | undefined;

  constructor(context: BundleContext<RoutesConfig>, request: Request) {
    this.#context = context;
    this.#request = request;
    this.#isBrowser = request.headers.get("accept")?.includes("text/html") ?? false;
  }

  /** Finds out who is asking, and turns a refusal into an answer. */
  async answer(respond: (view: View) => Promise<Response>): Promise<Response> {
    const response = await this.#context.services
      .use(Store, async (store) => {
        this.#view = await store.viewFor(this.#request);
        return respond(this.#view);
      })
      .catch((error: unknown) => {
        if (!(error instanceof BundleError)) throw error;
        return this.#refusal(error);
      });
    response.headers.set("cache-control", "private, no-store");
    return response;
  }

  async form(view: View, parameters: URLSearchParams): Promise<Response> {
    const { catalogue } = view;
    const ids = listedItems(parameters);
    const found = await itemsByKey(ids, view);
    const items = [...new Set(ids)].flatMap((id) => found.get(id) ?? []);
    const itemTypes = items.length > 0 ? [...new Set(items.map(({ type }) => type))] : undefined;
    const formats = await this.#context.services.use(Downloads, (downloads) => downloads.bulkFormats(itemTypes));
    const counts = items.length > 0 ? new Map() : await view.countByType();
    const itemType = catalogue.get(parameters.get("type") ?? "")?.name;
    return this.#page(bulkForm({ catalogue, formats, items, counts, itemType }));
  }

  /** Gives the file if it is ready soon, and otherwise says where to follow its job. */
  async download(view: View, asked: DownloadRequest): Promise<Response> {
    const deadline = performance.now() + this.#context.config.wait;
    let status = await this.#submit(view, asked);
    for (let pause = POLL.first; status.state !== "failed"; pause = Math.min(pause * 1.5, POLL.longest)) {
      // Only the job's page can show a browser the warnings.
      if (status.state === "done" && this.#isBrowser && status.value.warnings.length > 0) break;
      const file = await this.#file(status);
      if (file) return file;
      if (performance.now() >= deadline || this.#request.signal.aborted) break;
      await delay(pause);
      status = await (status.state === "done" ? this.#submit(view, asked) : this.#status(view, status.job.id));
    }
    if (status.state === "failed") return this.#refusal(status.error);
    const location = jobPath(status.job.id);
    if (this.#isBrowser) return redirect(location);
    return Response.json(jobJson(status, basePath(this.#request)), {
      status: 202,
      headers: { location, "retry-after": "1" },
    });
  }

  async progress(view: View, id: string): Promise<Response> {
    const status = await this.#status(view, id);
    if (status.state === "done" && !(await this.#file(status))) {
      // Made anew, by the rights of now.
      return redirect(jobPath((await this.#submit(view, status.job.data.plan)).job.id));
    }
    if (!this.#isBrowser) return Response.json(jobJson(status, basePath(this.#request)));
    if (status.state === "failed") return this.#refusal(status.error);
    const response = await this.#page(jobPage(status));
    if (status.state === "done")
      response.headers.set("refresh", `0; url=${basePath(this.#request)}${jobPath(id)}/file`);
    return response;
  }

  async result(view: View, id: string): Promise<Response> {
    const status = await this.#status(view, id);
    if (status.state === "failed") return this.#refusal(status.error);
    const file = await this.#file(status);
    if (file) return file;
    const fix = `see ${basePath(this.#request)}${jobPath(id)}`;
    if (status.state !== "done") throw new BundleError("DOWNLOAD_NOT_READY", "the file is still being made", { fix });
    throw new BundleError("DOWNLOAD_STALE", "the file has expired, or permissions have changed since it was made", {
      fix: "ask for the download again",
    });
  }

  async #submit(view: View, asked: DownloadRequest): Promise<DownloadStatus> {
    const { services } = this.#context;
    const stamps = await services.use(Store, (store) => store.stamps());
    const plan = await services.use(Downloads, (downloads) => downloads.plan(asked, view));
    const job = await downloadJob(plan, view, stamps);
    await services.use(JobEngine, (engine) => engine.submit(job));
    return this.#status(view, job.id);
  }

  /** Somebody else's job is as unknown as one that never was. */
  async #status(view: View, id: string): Promise<DownloadStatus> {
    const found = await this.#context.services.use(JobEngine, (engine) => engine.status(id));
    const status = found?.job.kind === JOB_KIND ? (found as DownloadStatus) : undefined;
    if (status && status.job.data.user === (view.user?.name ?? null)) return status;
    throw new BundleError("DOWNLOAD_JOB_UNKNOWN", "there is no such download, or it has expired", {
      fix: "ask for it again, or log in as the user who asked for it",
    });
  }

  /** Nothing unless the job is done, its file is there, and who may see what has not changed since. */
  async #file(status: DownloadStatus): Promise<Response | undefined> {
    if (status.state !== "done") return undefined;
    const { services } = this.#context;
    const { access } = await services.use(Store, (store) => store.stamps());
    if (access !== status.value.access) return undefined;
    const file = await services.use(JobStorage, (storage) => storage.read(status.file));
    return file && fileResponse(this.#request, file, status.value);
  }

  async #refusal(error: Pick<BundleError, "code" | "message">): Promise<Response> {
    const { code, message } = error;
    const status = statusOf(error);
    const response = this.#isBrowser
      ? await this.#page(errorPage(message, status))
      : Response.json({ error: { code, message } }, { status });
    if (status === 503) response.headers.set("retry-after", "5");
    return response;
  }

  #page(page: Page): Promise<Response> {
    return this.#context.services.use(Site, (site) => site.page(this.#request, this.#view, page));
  }
}
