import { BundleError, type Services } from "bundlehost";
import type { ImportChoices } from "bundlehost.items";
import { Sheets } from "bundlehost.sheets";
import { type Html, type Page, ui } from "bundlehost.site";
import { StoreError, type View } from "bundlehost.store";
import { readChoices } from "./choices.js";
import { checkSize } from "./limits.js";
import { mappingPage } from "./mapping.js";
import { asksForChoice, explain } from "./messages.js";
import { previewPage, resultPage } from "./report.js";
import { type Posting, readPosting, uploadPage } from "./upload.js";

const REBASED = "The file has been read again with your choices. Check its columns, and preview again.";

/** Answers any of the forms: the upload, the columns, or the preview. A mistake leads back to where it can be mended. */
export async function nextPage(services: Services, view: View, request: Request): Promise<Page> {
  let posting: Posting | undefined;
  try {
    posting = await readPosting(request);
    return await takeStep(services, view, posting, request.signal);
  } catch (error) {
    if (!(error instanceof BundleError)) throw error;
    const message = ui.notice("bad", explain(error));
    const status = error instanceof StoreError ? error.status : 422;
    if (!posting || !(posting.form.has("basis") || asksForChoice(error)))
      return { ...(await uploadPage(view, message)), status };
    return { ...(await mappingAgain(services, view, posting, message)), status };
  }
}

async function takeStep(services: Services, view: View, posting: Posting, signal: AbortSignal): Promise<Page> {
  const { upload, form } = posting;
  const { choices, isRebased } = readChoices(form, view.catalogue);
  const step = form.get("step") ?? (form.has("overwrite") ? "preview" : "map");
  const { sheets } = await services.use(Sheets, (service) => service.inspect(upload, choices));
  if (sheets.length > 0 && step === "map") return mappingPage(view, posting, sheets, choices);
  if (sheets.length > 0 && isRebased) return mappingPage(view, posting, sheets, choices, ui.notice("plain", REBASED));
  checkSize(upload, sheets);
  const options = { choices, workgroup: form.get("workgroup") || undefined, overwrite: form.has("overwrite") };
  // An import that was asked for goes on, even if the browser or a proxy stops waiting for it.
  if (step === "import") return resultPage(view, posting, await view.import(upload, options));
  return previewPage(view, posting, await view.previewImport(upload, { ...options, signal }));
}

/** The page of columns after a mistake, with as many of the choices as the file can be read with. */
async function mappingAgain(services: Services, view: View, posting: Posting, message: Html): Promise<Page> {
  const { choices } = readChoices(posting.form, view.catalogue);
  const { sheet, encoding, dateOrder, map } = choices;
  const attempts: ImportChoices[] = [choices, { ...choices, map: undefined }, { sheet, encoding, dateOrder }];
  for (const tried of attempts) {
    try {
      const { sheets } = await services.use(Sheets, (service) => service.inspect(posting.upload, tried));
      return mappingPage(view, posting, sheets, tried === attempts[2] ? tried : { ...tried, map }, message);
    } catch (error) {
      if (!(error instanceof BundleError)) throw error;
    }
  }
  return mappingPage(view, posting, [], { encoding, dateOrder }, message);
}
