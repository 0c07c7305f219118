// Players and browsers look for their makers' servers, so tests run them where there is only loopback.

const isRoot = process.getuid?.() === 0;

/** The words to put before a command. With `asUser`, root runs it as nobody, who may still use real-time priorities. */
export function withOnlyLoopback(asUser = false): string[] {
  const unshare = isRoot ? ["unshare", "--net"] : ["unshare", "--net", "--map-current-user", "--keep-caps"];
  const nobody = [
    "setpriv",
    "--reuid=65534",
    "--regid=65534",
    "--clear-groups",
    "--inh-caps=+sys_nice",
    "--ambient-caps=+sys_nice",
  ];
  return [
    ...unshare,
    "sh",
    "-c",
    'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"',
    "sh",
    ...(asUser && isRoot ? nobody : []),
  ];
}
