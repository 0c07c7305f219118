import { command, runExecutable } from "./lib/cli/command.ts";
import { type Flags, invocationOf } from "./lib/cli/flags.ts";
import { DOCTOR, INIT, RECORD } from "./lib/cli/record-commands.ts";
import { doctor } from "./lib/record/doctor/doctor.ts";
import { init } from "./lib/record/doctor/init.ts";
import { recordOptions } from "./lib/record/options.ts";
import { record } from "./lib/record/record.ts";

const runDoctor = (given: Flags): Promise<number> => doctor(recordOptions(invocationOf(RECORD.args, given)));

await runExecutable(
  command(RECORD, (invocation) => record(recordOptions(invocation))),
  [command(DOCTOR, ({ given }) => runDoctor(given)), command(INIT, ({ given }) => init(given, runDoctor))],
);
