// A server with Better Auth, passwords and the admin plugin.
"use strict";

const { writeFileSync } = require("node:fs");
const { createServer } = require("node:http");
const { pathToFileURL } = require("node:url");
const { Pool } = require("pg");

// Unlike `import`, `require.resolve` follows NODE_PATH to where the packages are installed.
const load = (name) => import(pathToFileURL(require.resolve(name)).href);

async function main() {
  const { betterAuth } = await load("better-auth");
  const { getMigrations } = await load("better-auth/db/migration");
  const { toNodeHandler } = await load("better-auth/node");
  const { admin } = await load("better-auth/plugins");
  const options = {
    baseURL: `http://127.0.0.1:${process.env.PORT}`,
    secret: "only for tests, and long enough for its check",
    database: new Pool({ connectionString: process.env.DATABASE_URL }),
    emailAndPassword: { enabled: true, sendResetPassword: async ({ token }) => writeFileSync("link", token) },
    plugins: [admin()],
    telemetry: { enabled: false },
  };
  await (await getMigrations(options)).runMigrations();
  const auth = betterAuth(options);
  for (const email of ["t@example.com", "other@example.com"]) {
    await auth.api.signUpEmail({ body: { name: "Tess", email, password: process.env.FIRST_PASSWORD } });
  }
  createServer(toNodeHandler(auth)).listen(Number(process.env.PORT), "127.0.0.1");
}

main();
