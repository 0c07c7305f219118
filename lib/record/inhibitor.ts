// Keeps the machine awake, and lets the screen blank and lock: through logind, and through the desktop, which also serves a job that logind refuses.

import { askBus, connectBus } from "../system/bus.ts";
import { hasTool, startTool, type Tool } from "./sound/tools.ts";

const [WHO, WHY] = ["record", "Recording music playback"];
const GNOME_SUSPEND = 4;
const ANSWER_MS = 3000;
/** They last as long as the connection to the bus. */
const DESKTOP_CALLS = [
  {
    name: "org.gnome.SessionManager",
    path: "/org/gnome/SessionManager",
    suffix: "",
    signature: "susu",
    body: [WHO, 0, WHY, GNOME_SUSPEND],
  },
  // KDE and Xfce.
  {
    name: "org.freedesktop.PowerManagement",
    path: "/org/freedesktop/PowerManagement/Inhibit",
    suffix: ".Inhibit",
    signature: "ss",
    body: [WHO, WHY],
  },
];

export interface Inhibitor {
  /** Who granted it. */
  holders: string[];
  /** What to tell the user, if logind is there and nobody granted it. */
  refusal?: string;
  release(): void;
}

/** Resolves to undefined if it is granted, else to the tool's complaint. `cat` holds it until our end of its pipe closes. */
function inhibit(tool: Tool, mode: string, releases: (() => void)[]): Promise<string | undefined> {
  const child = startTool(tool, ["--what=sleep", `--who=${WHO}`, `--why=${WHY}`, `--mode=${mode}`, "cat"]);
  releases.push(() => child.stdin.end());
  child.stdin.write("\n");
  let complaint = "";
  child.stderr.on("data", (chunk) => (complaint += chunk));
  return new Promise((resolve) => {
    child.stdout.once("data", () => resolve(undefined));
    child.on("close", () => resolve(complaint.trim().split("\n")[0].replace(/\.$/, "") || "no reason given"));
    setTimeout(resolve, ANSWER_MS, "no answer");
  });
}

/** From systemd 257, `block` would keep a laptop awake with its lid closed. `block-weak` is what `block` was before. */
async function askLogind(tool: Tool, releases: (() => void)[]): Promise<string | undefined> {
  return (await inhibit(tool, "block-weak", releases)) && inhibit(tool, "block", releases);
}

async function askDesktop(releases: (() => void)[]): Promise<string[]> {
  const bus = await connectBus();
  releases.push(() => bus.connection.end());
  const granted: string[] = [];
  for (const { name, path, suffix, signature, body } of DESKTOP_CALLS) {
    if (!(await askBus<boolean>(bus, "NameHasOwner", name))) continue;
    const call = bus.invoke({ destination: name, path, interface: name + suffix, member: "Inhibit", signature, body });
    await Promise.resolve(call).then(
      () => granted.push(name),
      () => {},
    );
  }
  return granted;
}

export async function inhibitSleep(): Promise<Inhibitor> {
  const releases: (() => void)[] = [];
  const tool = (["systemd-inhibit", "elogind-inhibit"] as const).find(hasTool);
  const [complaint, holders] = await Promise.all([
    tool ? askLogind(tool, releases) : "no such file",
    askDesktop(releases).catch((): string[] => []),
  ]);
  const isAbsent = /no such file|connect to|not provided|not been booted|ServiceUnknown/i.test(complaint ?? "");
  if (complaint === undefined) holders.push("logind");
  const refusal = `The machine may go to sleep: a sleep inhibitor was refused (${complaint}). Turn off automatic suspend, or allow org.freedesktop.login1.inhibit-block-sleep for this user in polkit.`;
  return {
    holders,
    refusal: holders.length === 0 && !isAbsent ? refusal : undefined,
    release: () => releases.splice(0).forEach((release) => void release()),
  };
}
