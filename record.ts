import { command, runExecutable } from "./lib/cli/command.ts";
import { type Flags, invocationOf } from "./lib/cli/flags.ts";
import { DOCTOR, INIT, RECORD } from "./lib/cli/record-commands.ts";
import { recordOptions } from "./lib/record/options.ts";
import { record } from "./lib/record/record.ts";
import { doctor } from "./lib/record/setup/doctor.ts";
import { init } from "./lib/record/setup/init.ts";

const runDoctor = (given: Flags): Promise<number> => doctor(recordOptions(invocationOf(RECORD.args, given)));

await runExecutable(
  command(RECORD, (invocation) => record(recordOptions(invocation))),
  [command(DOCTOR, ({ given }) => runDoctor(given)), command(INIT, ({ given }) => init(given, runDoctor))],
);
