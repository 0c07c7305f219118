import { command, runExecutable } from "./lib/cli/command.ts";
import { durationFlag, integerFlag, patternFlag } from "./lib/cli/values.ts";
import { authorise } from "./lib/spotify/authorise.ts";
import { configPath, requireConfig, SECRET_VARIABLE } from "./lib/spotify/config.ts";
import { initConfig } from "./lib/spotify/init.ts";
import { checkCredentials } from "./lib/spotify/status.ts";
import { print } from "./lib/system/terminal.ts";

const main = command({
  name: "login",
  description: "Connect the Spotify Web API, for fuller tags",
  args: {
    "redirect-uri": {
      type: "string",
      valueHint: "URI",
      description: "The app's redirect URI, if it is registered without the last slash",
    },
    timeout: { type: "string", valueHint: "T", default: "5m", description: "How long to wait for the browser" },
  },
  examples: ["login init -i CLIENT_ID", "login", "login status"],
  async run({ args }) {
    const timeoutSec = durationFlag("timeout", args.timeout);
    await authorise(requireConfig(args.config), timeoutSec, args["redirect-uri"]);
    return 0;
  },
});

const init = command({
  name: "login init",
  description: "Store the id and secret of your Spotify app",
  args: {
    "client-id": { type: "string", alias: "i", valueHint: "ID", required: true, description: "The app's client id" },
    "client-secret": {
      type: "string",
      alias: "s",
      valueHint: "SECRET",
      description: `Its secret; else ${SECRET_VARIABLE}, a prompt, or none (PKCE)`,
    },
    port: { type: "string", valueHint: "N", description: "The port of the redirect URI (default: 3000)" },
    force: { type: "boolean", alias: "f", description: "Replace the config that is there" },
  },
  examples: ["login init -i CLIENT_ID -s CLIENT_SECRET", "login init -i CLIENT_ID --port 8888 -f"],
  async run({ args }) {
    await initConfig({
      path: configPath(args.config),
      id: patternFlag("client-id", args["client-id"].trim(), /^\S+$/, "one word"),
      secret: args["client-secret"],
      port: args.port ? integerFlag("port", args.port, 1, 65_535) : undefined,
      force: args.force === true,
    });
    return 0;
  },
});

const status = command({
  name: "login status",
  description: "Say whether the stored credentials work",
  args: {},
  examples: ["login status"],
  async run({ args }) {
    const finding = await checkCredentials(requireConfig(args.config).path);
    print(typeof finding === "string" ? finding : finding.note);
    return typeof finding === "string" ? 0 : 1;
  },
});

await runExecutable(main, [init, status]);
