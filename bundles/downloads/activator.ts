import type { BundleContext } from "bundlehost";
import { downloadCommand } from "./command.js";
import { Downloads } from "./downloads.js";
import { DownloadService } from "./service.js";

export default {
  start(context: BundleContext): void {
    const downloads = new DownloadService(context);
    context.services.register(Downloads, downloads);
    context.services.register("command.download", downloadCommand(context.services, downloads));
  },
};
