import { promisify } from "node:util";
import { deflateRaw, inflateRaw } from "node:zlib";
import type { Upload } from "bundlehost.items";
import { type Html, html, type Page, ui } from "bundlehost.site";
import { StoreError, type View } from "bundlehost.store";
import { LIMITS, mebibytes, tooLarge } from "./limits.js";

/**
 * A file travels from step to step in the form itself. So no host keeps anything, and the next step may reach another
 * host, or come after a restart.
 */
export interface Posting {
  readonly upload: Upload;
  /** The form's other values. */
  readonly form: URLSearchParams;
  /** The hidden inputs that take the file and its workgroup to the next step. */
  readonly carried: Html;
}

const noFile = (): StoreError => new StoreError("INPUT_INVALID", "no file arrived", { fix: "choose one" });

export async function readPosting(request: Request): Promise<Posting> {
  // Read first, so that a body past the limit is the server's to answer.
  const body = new Response(await request.arrayBuffer(), {
    headers: { "content-type": request.headers.get("content-type") ?? "" },
  });
  const data = await body.formData().catch(() => new FormData());
  const form = new URLSearchParams(
    [...data].filter((entry): entry is [string, string] => typeof entry[1] === "string"),
  );
  const file = data.get("file");
  const { packed, ...upload } = file && typeof file !== "string" ? await pack(file) : await unpack(form);
  form.delete("packed");
  const carried = html`${ui.hidden("filename", upload.name)}${ui.hidden("packed", packed)}${ui.hidden("workgroup", form.get("workgroup") ?? "")}`;
  return { upload, form, carried };
}

async function pack(file: File): Promise<Upload & { packed: string }> {
  if (!file.name) throw noFile();
  if (file.size > LIMITS.sheetBytes) throw tooLarge(mebibytes(LIMITS.sheetBytes));
  const bytes = new Uint8Array(await file.arrayBuffer());
  return { name: file.name, bytes, packed: (await promisify(deflateRaw)(bytes)).toString("base64url") };
}

async function unpack(form: URLSearchParams): Promise<Upload & { packed: string }> {
  const packed = form.get("packed") ?? "";
  const bytes = await promisify(inflateRaw)(Buffer.from(packed, "base64url"), {
    maxOutputLength: LIMITS.sheetBytes,
  }).catch(() => undefined);
  const name = form.get("filename");
  if (!bytes || !name) throw noFile();
  return { name, bytes, packed };
}

export async function uploadPage(view: View, message?: Html): Promise<Page> {
  const workgroups = (await view.workgroups()).filter(({ id }) => view.may.submitTo(id));
  const file = {
    name: "file",
    label: "File",
    required: true,
    help: `A spreadsheet of codes or of items (CSV, TSV, XLSX), a download of this registry, or a dictionary from REDCap,
      Frictionless, FHIR, caDSR or SKOS. A sheet can have ${ui.count(LIMITS.rows, "code")} or ${ui.count(LIMITS.items, "item")}.`,
  };
  const workgroup = {
    name: "workgroup",
    label: "Workgroup",
    help: "For the new items. Its members can see them before they are public.",
  };
  const body = html`<div class="medium">
    ${ui.heading("Import", { below: "Nothing is stored until you have seen what would be created and changed." })}${message}
    <form class="card" method="post" action="/import" enctype="multipart/form-data">
      ${ui.input(file, "file")}
      ${workgroups.length > 0 && ui.select(workgroup, [["", "None"], ...workgroups.map(({ id, name }) => [id, name] as const)])}
      <button class="primary">Upload</button>
    </form>
  </div>`;
  return { title: "Import", body };
}
