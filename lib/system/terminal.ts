import { writeSync } from "node:fs";
import { isatty } from "node:tty";
import { createConsola, LogLevels, type LogObject } from "consola/core";
import { errorCode, type Warn } from "./errors.ts";
import { printable } from "./format.ts";

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2 };
export type Colour = keyof typeof COLOURS;

/** Whether this descriptor may show colour and redraw lines. */
export function isInteractive(fd: 1 | 2): boolean {
  return isatty(fd) && !process.env.NO_COLOR && process.env.TERM !== "dumb";
}

export function paint(text: string, colour: Colour, fd: 1 | 2): string {
  return isInteractive(fd) ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

/** Writes it all before returning. A closed terminal or pipe is ignored: it must not end a recording. */
function write(fd: 1 | 2, text: string): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") return;
      Bun.sleepSync(5);
    }
  }
}

const ERASE_LINE = "\r\x1b[K";
let statusLine = "";
let showsTime = false;
let firstErrorText: string | undefined;

/** The first error that this run has printed. */
export const firstError = (): string => firstErrorText ?? "It gave no reason.";

/** Shows a line that stays below the messages and is redrawn in place; "" removes it. */
export function showStatus(text: string): void {
  if (!isInteractive(2) || (text === "" && statusLine === "")) return;
  const characters = [...printable(text)];
  while (Bun.stringWidth(characters.join("")) >= (process.stderr.columns || 80)) characters.pop();
  statusLine = characters.join("");
  write(2, ERASE_LINE + statusLine);
}

export function bar(share: number, width: number): string {
  const filled = Math.round(Math.min(1, Math.max(0, share)) * width);
  return "█".repeat(filled) + "░".repeat(width - filled);
}

function report({ type, args }: LogObject): void {
  if (type === "error") firstErrorText ??= args.join(" ");
  const label = { error: paint("error: ", "red", 2), warn: paint("warning: ", "yellow", 2) }[type as string] ?? "";
  const time = showsTime ? `${new Date().toTimeString().slice(0, 8)} ` : "";
  write(2, `${statusLine && ERASE_LINE}${time}${label}${printable(args.join(" "))}\n${statusLine}`);
}

/** Progress and warnings, a line each, on standard error. */
export const log = createConsola({ level: LogLevels.info, reporters: [{ log: report }], throttle: 0 });

export function beVerbose(): void {
  log.level = LogLevels.debug;
}

export function beQuiet(): void {
  log.level = LogLevels.warn;
}

/** In a log file or in cron's mail, nothing else says when a thing happened. */
export function showTimeOfDay(): void {
  showsTime = !isatty(2);
}

/** Returns the function that warns of each thing once, and the list that it fills. */
export function collectWarnings(): [Warn, string[]] {
  const warnings: string[] = [];
  return [(message) => void (warnings.includes(message) || (warnings.push(message) && log.warn(message))), warnings];
}

/** Results, on standard output. */
export function print(text: string): void {
  write(1, `${text}\n`);
}

/** JSON leaves some control characters raw, and a terminal may obey them. */
export function printJson(value: object): void {
  print(JSON.stringify(value, null, 2).replace(/[\x7f-\x9f]/g, (raw) => `\\u00${raw.charCodeAt(0).toString(16)}`));
}
