// The page as one file that needs no network: the built script and styles, and the view as data.

import script from "../../../node_modules/.cache/page/main.txt" with { type: "text" };
import styles from "../../page/page.css" with { type: "text" };
import type { View } from "../../page/view.ts";
import { formatTime } from "../../system/format.ts";

const scriptHash = new Bun.CryptoHasher("sha256").update(script).digest("base64");
export const PAGE_POLICY = `default-src 'none'; connect-src 'self'; img-src 'self' file: data:; media-src 'self' file: blob:; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'`;

/** No title can end the element that holds the data, as each < is escaped. */
export const pageOf = (view: View): string => `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${PAGE_POLICY}">
<title>Your mirror</title><link rel="icon" href="data:,"><style>${styles}</style></head>
<body><div id="page"></div><noscript>This page needs JavaScript. slice status says the same in the terminal.</noscript>
<script type="application/json" id="view">${JSON.stringify({ ...view, writtenAt: formatTime(Date.now() / 1000).slice(0, 16) }).replaceAll("<", "\\u003c")}</script>
<script>${script}</script></body></html>
`;
