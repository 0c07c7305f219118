import { expect, test } from "bun:test";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { filesIn, output, ROOT, scratch } from "../support/run.ts";

async function installed() {
  const home = scratch();
  const call = (name) =>
    output([process.execPath, "-e", `(await import("./lib/build/install.ts")).${name}("${home}/bin")`], {
      cwd: ROOT,
      env: { HOME: home, BUN_RUNTIME_TRANSPILER_CACHE_PATH: "0" },
    });
  await call("install");
  mkdirSync(join(home, "night"));
  return { home, call, run: (...command) => output(command, { cwd: home }) };
}
const { home, call, run } = await installed();

test.each([
  ["slice sta", "status"],
  ["slice clean --y", "--yes"],
  ["slice --format o", "opus"],
  ["record --want li", "liked"],
  ["record doctor -d ni", "night"],
  ["login init --po", "--port"],
])("in bash, zsh and fish, %s completes to %s", async (line, word) => {
  const [program] = line.split(" ");
  // Typed into each shell on a terminal of its own, with a real Tab.
  const typed = async (shell, setUp) => {
    const script = `import os, pty, sys
pid, fd = pty.fork()
if pid == 0: os.execvp(sys.argv[1], sys.argv[1:-2])
def until(text):
    seen = b""
    while text not in seen: seen += os.read(fd, 4096)
    return seen
os.write(fd, (sys.argv[-2] + "; echo rea''dy\\n").encode()); until(b"ready")
os.write(fd, (sys.argv[-1] + "\\t\\x01echo got \\x05 en''d\\n").encode())
print(until(b" end").decode())`;
    return run("/usr/bin/python3", "-c", script, ...shell, setUp, line);
  };
  const completed = new RegExp(`got ${line.replace(/\S+$/, word)}/? end`);
  expect(await typed(["bash", "--norc"], `. .local/share/bash-completion/completions/${program}`)).toMatch(completed);
  expect(
    await typed(
      ["zsh", "-f"],
      "bindkey -e; fpath=(~/.local/share/zsh/site-functions $fpath); autoload compinit; compinit -u",
    ),
  ).toMatch(completed);
  expect(
    await run(
      "fish",
      "--no-config",
      "-c",
      `source .local/share/fish/vendor_completions.d/${program}.fish; complete -C '${line}'`,
    ),
  ).toStartWith(word);
});

test("each manual page has every flag of its help, and uninstalling leaves only the user's data", async () => {
  for (const program of ["record", "slice", "login"]) {
    const page = await run("man", "-l", `.local/share/man/man1/${program}.1`);
    for (const flag of (await run(`bin/${program}`, "--help")).match(/--[a-z-]+/g)) expect(page).toContain(flag);
  }
  await Bun.write(join(home, ".config/record-slice/settings.toml"), "");
  await call("uninstall");
  expect(filesIn(home, "**/*").filter((name) => !/zcompdump|history|\/fish\/(?!vendor_c)|^\.bun/.test(name))).toEqual([
    ".config/record-slice/settings.toml",
  ]);
});
