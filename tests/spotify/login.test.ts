import { expect, test } from "bun:test";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expectRefusal } from "../support/expectations.ts";
import { LOGIN, run, scratch, start } from "../support/run.ts";
import { CREDENTIALS, startApi } from "../support/spotify-api.ts";

const listen = () => Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response() });

async function setUp({ secret = CREDENTIALS.spotifyClientSecret } = {}) {
  const [home, api, probe] = [scratch(), await startApi(), listen()];
  const { port } = probe;
  await probe.stop(true);
  api.redirect = `http://127.0.0.1:${port}/`;
  const options = { cwd: home, env: api.env };
  const path = join(home, ".srs/config.json");
  const login = (...args) => run([LOGIN, ...args], options);
  await login("init", "-i", CREDENTIALS.spotifyClientId, "--port", `${port}`, ...(secret ? ["-s", secret] : []));
  return {
    api,
    port,
    path,
    options,
    login,
    stored: () => JSON.parse(readFileSync(path, "utf8")),
    async begin(...args) {
      const child = start([LOGIN, ...args], { ...options, stdin: "pipe" });
      return Object.assign(child, { address: (await child.says(/http\S+authorize\S+/))[0] });
    },
    [Symbol.dispose]: api.stop,
  };
}

test.each([
  ["a secret", "the-secret", false],
  ["PKCE", "", true],
])("login with %s stores a working token, and shows no secret", async (_, secret, hasChallenge) => {
  using user = await setUp({ secret });
  const child = await user.begin();
  const query = new URL(child.address).searchParams;
  expect([query.has("code_challenge"), query.get("scope")]).toEqual([
    hasChallenge,
    "user-library-read playlist-read-private playlist-read-collaborative",
  ]);
  expect(await (await fetch(child.address)).text()).toContain("Logged in");
  const result = await child.done;
  const status = await user.login("status", "--verbose");
  expect([result.code, status.code, status.stdout]).toEqual([0, 0, "Logged in: the stored credentials work.\n"]);
  expect(user.stored().refreshToken).toBe(user.api.refreshToken);
  expect(statSync(user.path).mode & 0o777).toBe(0o600);
  expect(JSON.stringify([result, status])).not.toMatch(/the-secret|refresh-\d|access-\d/);
});

test("a favicon request and a wrong state leave it waiting, on 127.0.0.1 alone", async () => {
  using user = await setUp();
  const child = await user.begin();
  expect((await fetch(`${user.api.redirect}favicon.ico`)).status).toBe(404);
  expect((await fetch(`${user.api.redirect}?code=the-code&state=other`)).status).toBe(400);
  await expect(fetch(`http://127.0.0.2:${user.port}/`)).rejects.toThrow();
  await fetch(child.address);
  expect(await child.done).toMatchObject({ code: 0, stderr: expect.stringContaining("Still waiting") });
});

test("a redirect that is registered without the slash", async () => {
  using user = await setUp();
  user.api.redirect = user.api.redirect.slice(0, -1);
  const child = await user.begin("--redirect-uri", user.api.redirect);
  await fetch(child.address);
  expect((await child.done).code).toBe(0);
});

test("without a browser here, the redirected address is pasted", async () => {
  using user = await setUp({ secret: "" });
  const child = await user.begin();
  const { headers } = await fetch(child.address, { redirect: "manual" });
  child.stdin.write(`nonsense\n${headers.get("Location")}\n`);
  await child.stdin.flush();
  expect((await child.done).code).toBe(0);
  expect(user.stored().refreshToken).toBe(user.api.refreshToken);
});

test("refused consent is told to the browser and the console", async () => {
  using user = await setUp();
  user.api.consents = false;
  const child = await user.begin();
  expect(await (await fetch(child.address)).text()).toContain("Consent was refused");
  expect(await child.done).toMatchObject({ code: 1, stderr: expect.stringContaining("error: Consent was refused") });
  expect(user.stored().refreshToken).toBeUndefined();
});

test("a port in use, and nobody coming back", async () => {
  using user = await setUp();
  const first = await user.begin("--timeout", "2s");
  expectRefusal(await user.login(), /port is in use.*loginServerPort/);
  expect(await first.done).toMatchObject({ code: 1, stderr: expect.stringContaining("Nobody came back") });
});

test("init replaces a config only with -f, keeps foreign keys, and takes the secret from the environment", async () => {
  using user = await setUp();
  await Bun.write(user.path, JSON.stringify({ ...CREDENTIALS, theme: "dark" }));
  expectRefusal(await user.login("init", "--client-id", "other"), /exists. Add -f/);
  await run([LOGIN, "init", "-i", "other", "--force"], { ...user.options, env: { SRS_SPOTIFY_CLIENT_SECRET: "s2" } });
  expect(user.stored()).toEqual({ spotifyClientId: "other", spotifyClientSecret: "s2", theme: "dark" });
  expectRefusal(await user.login("status"), /refuses the client id or secret/);
});

test("on a terminal the secret is asked for, and not shown", async () => {
  const home = scratch();
  const child = start(["script", "-qec", `'${LOGIN}' init -i id`, "/dev/null"], { cwd: home, stdin: "pipe" });
  await child.says(/Client secret/);
  child.stdin.write("typed-secret\r");
  await child.stdin.flush();
  expect((await child.done).stdout).not.toContain("typed-secret");
  expect((await Bun.file(join(home, ".srs/config.json")).json()).spotifyClientSecret).toBe("typed-secret");
});

test("a config as any editor saves it; a broken one is named without being quoted", async () => {
  using user = await setUp();
  const text = `\ufeff${JSON.stringify({ ...CREDENTIALS, loginServerPort: "3000" }, null, "\t")}`;
  for (const content of [text.replaceAll("\n", "\r\n"), Buffer.from(text, "utf16le")]) {
    await Bun.write(user.path, content);
    expect((await user.login("status")).code).toBe(0);
  }
  await Bun.write(user.path, '{"spotifyClientSecret": the-secret');
  const result = await user.login("status");
  expectRefusal(result, /config.json is not a JSON object/);
  expect(result.stderr).not.toContain("the-secret");
  expectRefusal(await user.login("--config", "missing.json"), /no config at missing.json. Run login init/);
});
