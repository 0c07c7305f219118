import { expect } from "bun:test";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { startDesktop } from "../../support/desktop.ts";
import { desktopTest } from "../../support/desktop-test.ts";
import { RECORD } from "../../support/run.ts";
import { song } from "../../support/signals.ts";
import { CREDENTIALS, startApi } from "../../support/spotify-api.ts";

const DOCTOR = [RECORD, "doctor", "--player", "mpv"];
const failures = ({ stdout }) => stdout.split("\n").filter((line) => line.startsWith("FAIL"));

desktopTest.each(["pipewire", "pulseaudio"])("a sound set-up on %s passes, and is left as it was", async (server) => {
  await using desktop = await startDesktop({ server });
  using api = await startApi();
  await Bun.write(join(desktop.home, ".srs/config.json"), JSON.stringify(CREDENTIALS));
  chmodSync(join(desktop.home, ".srs/config.json"), 0o600);
  await desktop.mpv(await desktop.files({ One: song(1, 30) })).says(/AO: /);
  const result = await desktop.run([...DOCTOR, "--duration", "1m"], { env: { ...desktop.env, ...api.env } });
  expect([result.code, failures(result)]).toEqual([0, []]);
  expect(result.stdout).toMatch(/ok +audio path +a test signal came back bit for bit(.|\n)*ok +credentials/);
  expect(await desktop.sinkNames()).toEqual(["speakers"]);
});

desktopTest("each fault comes with its fix", async () => {
  const config = { "pipewire/pipewire-pulse.conf.d/noise.conf": "stream.properties = { dither.noise = 8  }" };
  await using desktop = await startDesktop({ config });
  await desktop.mpv(await desktop.files({ One: song(1, 30, { rate: 48_000 }) }, 48_000), "--volume=50").says(/AO: /);
  // Stands for an effect that takes every stream.
  await Bun.write(join(desktop.home, "pacat"), `#!/bin/sh\nexec ${Bun.which("pacat")} "$@" --rate=44000\n`);
  chmodSync(join(desktop.home, "pacat"), 0o755);
  const env = { ...desktop.env, PATH: `${desktop.home}:${process.env.PATH}` };
  const result = await desktop.run([...DOCTOR, "--duration", "99999999h"], { env });
  expect(result.code).toBe(1);
  expect(failures(result)).toEqual(
    [
      /routing .*Record with --rate 48000/,
      /volume .*Set it to 100%/,
      /settings .*dither.noise = 8 in .*noise.conf adds noise. Remove that line/,
      /audio path .*came back altered/,
      /disk .*Free some space/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  await Promise.all([desktop.stopServer(), desktop.stopBus()]);
  expect(failures(await desktop.run([...DOCTOR, "--duration", "1m"])).join()).toMatch(
    /Start PipeWire.*D-Bus.*--player/,
  );
});
