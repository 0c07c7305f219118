import { command, runExecutable } from "./lib/cli/command.ts";
import { LOGIN, LOGIN_INIT, LOGIN_STATUS } from "./lib/cli/login-commands.ts";
import { durationFlag, integerFlag, patternFlag } from "./lib/cli/values.ts";
import { authorise } from "./lib/login/authorise.ts";
import { initConfig } from "./lib/login/init.ts";
import { configPath, requireConfig } from "./lib/spotify/config.ts";
import { checkCredentials } from "./lib/spotify/status.ts";
import { print } from "./lib/system/terminal.ts";

const main = command(LOGIN, async ({ args }) => {
  const timeoutSec = durationFlag("timeout", args.timeout);
  await authorise(requireConfig(args.config), timeoutSec, args["redirect-uri"]);
  return 0;
});

const init = command(LOGIN_INIT, async ({ args }) => {
  await initConfig({
    path: configPath(args.config),
    id: patternFlag("client-id", args["client-id"].trim(), /^\S+$/, "one word"),
    secret: args["client-secret"],
    port: args.port ? integerFlag("port", args.port, 1, 65_535) : undefined,
    force: args.force === true,
  });
  return 0;
});

const status = command(LOGIN_STATUS, async ({ args }) => {
  const finding = await checkCredentials(requireConfig(args.config).path);
  print(typeof finding === "string" ? finding : finding.note);
  return typeof finding === "string" ? 0 : 1;
});

await runExecutable(main, [init, status]);
