// The little of Playwright's page that the benchmark uses, over WebDriver BiDi. Playwright cannot open a page in Debian's Firefox.

import { scratch, start } from "../support/run.ts";

const KEYS = { Space: " ", ArrowRight: "\uE014" };

export async function openFirefox() {
  const home = scratch();
  const firefox = start(["firefox-esr", "--headless", "--profile", home, "--remote-debugging-port=0"], {
    env: { HOME: home },
  });
  const socket = new WebSocket(`${(await firefox.says(/ws:\S+/))[0]}/session`);
  await new Promise((resolve) => socket.addEventListener("open", resolve));
  const waiting = [];
  socket.addEventListener("message", ({ data }) => {
    const { id, error, message, result } = JSON.parse(data);
    if (error) waiting[id]?.reject(new Error(message));
    else waiting[id]?.resolve(result);
  });
  function send(method, params) {
    socket.send(JSON.stringify({ id: waiting.push(Promise.withResolvers()) - 1, method, params }));
    return waiting.at(-1).promise;
  }
  await send("session.new", { capabilities: {} });
  const { context } = await send("browsingContext.create", { type: "tab" });
  const page = {
    setViewportSize: (viewport) => send("browsingContext.setViewport", { context, viewport }),
    goto: (url) => send("browsingContext.navigate", { context, url, wait: "complete" }),
    evaluate: async (action) =>
      (await send("script.evaluate", { expression: `(${action})()`, target: { context }, awaitPromise: true })).result
        ?.value,
    screenshot: async ({ path }) =>
      Bun.write(path, Buffer.from((await send("browsingContext.captureScreenshot", { context })).data, "base64")),
    keyboard: {
      press(key) {
        const actions = ["keyDown", "keyUp"].map((type) => ({ type, value: KEYS[key] ?? key }));
        return send("input.performActions", { context, actions: [{ type: "key", id: "keys", actions }] });
      },
    },
  };
  return { newPage: () => page, [Symbol.asyncDispose]: () => firefox.stop() };
}
