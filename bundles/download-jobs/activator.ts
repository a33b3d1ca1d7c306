import type { BundleContext } from "bundlehost";
import { Downloads } from "bundlehost.downloads";
import { jobHandler } from "bundlehost.jobs";
import { Store } from "bundlehost.store";
import { type DownloadJobData, type DownloadJobValue, JOB_KIND } from "./api.js";

export default {
  start({ services }: BundleContext): void {
    services.register(jobHandler<DownloadJobData, DownloadJobValue>(JOB_KIND), {
      run: ({ user, plan: asked, total }, { signal, progress, save }) =>
        services.use(Store, async (store) => {
          const { access } = await store.stamps();
          // The rights that count are those of now, not those of when the job was queued.
          const view = await store.view(user);
          const { plan, warnings } = await services.use(Downloads, (downloads) =>
            downloads.write(asked, view, {
              user: user ?? undefined,
              signal,
              save,
              progress: (done) => progress({ done: Math.min(done, total), total }),
            }),
          );
          // A worker that runs another revision than the web host must not fill the cache under that one's name.
          const reusable = plan.revision === asked.revision;
          return { reusable, value: { fileName: plan.fileName, mediaType: plan.mediaType, warnings, access } };
        }),
    });
  },
};
