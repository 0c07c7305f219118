// The recipes of docs/sink.md, as they stand there.
import { expect } from "bun:test";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { SINK, startNight } from "../../support/live-recording.ts";
import { ROOT, until } from "../../support/run.ts";
import { RAW } from "../../support/spotify-player.ts";

const page = readFileSync(join(ROOT, "docs/sink.md"), "utf8");
const blocks = (language) => [...page.matchAll(new RegExp(`\`\`\`${language}\n([^\`]+)`, "g"))].map(([, text]) => text);

async function expectExactRecording(desktop) {
  const night = await startNight(desktop, { seconds: [4], mpvFlags: ["--pulse-buffer=400"] });
  expect((await night.finish()).stderr).not.toContain("resampled");
  await night.expectWritten("One");
  expect(await desktop.sinkNames()).toContain(SINK);
}

desktopTest.each([
  ["pactl", "pipewire", 0],
  ["pw-cli", "pipewire", 1],
  ["pactl", "pulseaudio", 2],
])("a sink made with %s on %s records bit for bit, and stays", async (_, server, index) => {
  await using desktop = await startDesktop({ server });
  await desktop.run(["sh", "-c", blocks("sh")[index]]);
  await expectExactRecording(desktop);
});

desktopTest("the drop-ins keep the sink, and both kinds of client begin in it", async () => {
  const config = Object.fromEntries(blocks("conf").map((text) => [/\.config\/(\S+)/.exec(text)[1], text]));
  config["pipewire/client-rt.conf.d/spotify-sink.conf"] = blocks("conf")[1];
  await using desktop = await startDesktop({ config });
  const sink = (await desktop.list("sinks")).find(({ name }) => name === SINK);
  for (const [tool, ...args] of [
    ["pacat", "--playback", "/dev/zero"],
    ["pw-cat", "--playback", ...RAW, "-P", "{ node.name = audio-src }", "-"],
  ]) {
    const binary = join(desktop.home, "spotify");
    copyFileSync(Bun.which(tool), binary);
    const player = desktop.start([binary, ...args], { stdin: Bun.file("/dev/zero") });
    const isLinked = (stream) => stream.sink < 0xffffffff;
    const stream = await until(async () => (await desktop.list("sink-inputs")).find(isLinked), `a stream of ${tool}`);
    expect([tool, stream.sink]).toEqual([tool, sink.index]);
    await player.stop();
    await until(async () => (await desktop.list("sink-inputs")).length === 0, "the stream to end");
  }
  await expectExactRecording(desktop);
});
