// Starts the compiled executables and the witnesses, and keeps what they say.
import { chmodSync, copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const ROOT = join(import.meta.dir, "../..");
export const [RECORD, SLICE, LOGIN] = ["record", "slice", "login"].map((name) => join(ROOT, "dist", name));
export const IS_ROOT = process.getuid() === 0;
/** Put before a command to run it without root's powers. */
export const AS_USER = IS_ROOT ? ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] : [];
/** Put before a command to give it mounts of its own. */
export const WITH_MOUNTS = IS_ROOT ? ["unshare", "--mount"] : ["unshare", "--mount", "--map-root-user"];

const base = mkdtempSync(join(tmpdir(), "rs-"));
chmodSync(base, 0o755);
const running = new Set();

/** Ends what is still running, and removes the scratch folders unless KEEP_SCRATCH is set. */
export function cleanUp() {
  for (const child of running) child.kill("SIGKILL");
  if (process.env.KEEP_SCRATCH) return;
  Bun.spawnSync(["chmod", "-R", "u+rwx", base]);
  rmSync(base, { recursive: true, force: true });
}
process.on("exit", cleanUp);

/** A new folder that any user may write in. */
export function scratch() {
  const folder = mkdtempSync(join(base, "t"));
  chmodSync(folder, 0o777);
  return folder;
}

/** A copy outside the checkout, where another user can reach it. */
export function copyOut(executable) {
  const copy = join(scratch(), executable.split("/").at(-1));
  copyFileSync(executable, copy);
  return copy;
}

export async function until(condition, what, timeoutSec = 30) {
  for (const deadline = performance.now() + timeoutSec * 1000; performance.now() < deadline; await Bun.sleep(50)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Timed out waiting for ${typeof what === "function" ? what() : what}`);
}

/** The environment is only what is given, so nothing of the user's own desktop or config is reached. */
export function start(command, { env = {}, ...options } = {}) {
  const child = Bun.spawn(command, {
    stdout: "pipe",
    stderr: "pipe",
    ...options,
    env: { PATH: process.env.PATH, HOME: options.cwd ?? base, ...env },
  });
  running.add(child);
  const firstOutput = Promise.withResolvers();
  const handle = {
    pid: child.pid,
    stdin: child.stdin,
    stdout: "",
    stderr: "",
    spoke: firstOutput.promise,
    kill: (signal = "SIGTERM") => child.kill(signal),
  };
  const collect = async (name) => {
    const decoder = new TextDecoder();
    for await (const bytes of child[name]) {
      handle[name] += decoder.decode(bytes, { stream: true });
      firstOutput.resolve();
    }
  };
  handle.exited = child.exited.finally(() => running.delete(child));
  handle.done = Promise.all([handle.exited, collect("stdout"), collect("stderr")]).then(([code]) => ({
    code,
    stdout: handle.stdout,
    stderr: handle.stderr,
  }));
  handle.says = (pattern, timeoutSec) =>
    until(
      () => pattern.exec(handle.stdout + handle.stderr),
      () => `${pattern} in:\n${handle.stdout}${handle.stderr}`,
      timeoutSec,
    );
  handle.stop = (signal) => {
    handle.kill(signal);
    return handle.done;
  };
  return handle;
}

export const run = (command, options) => start(command, options).done;

/** For a command that must succeed. Resolves to its output. */
export async function output(command, options) {
  const { code, stdout, stderr } = await run(command, options);
  if (code !== 0) throw new Error(`${command.join(" ")} ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** A process or thread may end while it is read: record's pactl calls come and go. */
function unlessEnded(read, nothing) {
  try {
    return read();
  } catch (error) {
    if (error.code === "ENOENT" || error.code === "ESRCH") return nothing;
    throw error;
  }
}

export const proc = (pid, name) => unlessEnded(() => readFileSync(`/proc/${pid}/${name}`, "utf8"), "");
export const threadsOf = (pid) => unlessEnded(() => readdirSync(`/proc/${pid}/task`), []);

export const childrenOf = (pid) =>
  threadsOf(pid).flatMap((task) => proc(pid, `task/${task}/children`).match(/\d+/g) ?? []);

export const filesIn = (folder, pattern = "**/*.{flac,mp3,opus}") =>
  [...new Bun.Glob(pattern).scanSync({ cwd: folder, dot: true })].sort();

/** The script under this heading of docs/using.md. */
export const recipe = (heading) =>
  /```sh\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs/using.md"), "utf8").split(`## ${heading}\n`)[1])[1];
