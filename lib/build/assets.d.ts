declare module "*.css" {
  const text: string;
  export default text;
}

declare module "*.addon" {
  const path: string;
  export default path;
}
