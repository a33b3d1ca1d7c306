import type { BundleContext } from "bundlehost";

interface Command {
  readonly id: string;
  readonly title: string;
  readonly group: string;
}

export default {
  start(context: BundleContext): void {
    const commands = context.extensions.track<Command>("example.palette.commands");

    context.services.register("palette", {
      search(query: string): Command[] {
        const all = commands.extensions.map(({ data }) => data);
        return all.filter(({ id, group, title }) =>
          `${id} ${group} ${title}`.toLowerCase().includes(query.toLowerCase()),
        );
      },

      async run(id: string, input: string): Promise<string> {
        const command = commands.extensions.find(({ data }) => data.id === id);
        if (!command) throw new Error(`there is no command ${id}`);
        const run = await command.create<(input: string) => string>();
        return run(input);
      },
    });
  },
};
