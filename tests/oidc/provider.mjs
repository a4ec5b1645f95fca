// oidc-provider on loopback, with a client that has a secret, and one that has the keys in
// CLIENT_JWKS if that is set. It prints its URL, and POST /rotate replaces its key.

import { generateKeyPairSync, randomBytes, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const installed = createRequire(`${process.env.JOSE_TEST_NODE}/`).resolve("oidc-provider");
const { default: Provider } = await import(pathToFileURL(installed));

const clients = [{ client_id: "app", client_secret: "made-up" }];
if (process.env.CLIENT_JWKS) {
  const jwks = JSON.parse(process.env.CLIENT_JWKS);
  clients.push({ client_id: "keyed", token_endpoint_auth_method: "private_key_jwt", jwks });
}

/** @param {string} issuer */
function withNewKey(issuer) {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return new Provider(issuer, {
    jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: randomUUID() }] },
    clients: clients.map((client) => ({
      grant_types: ["client_credentials"],
      redirect_uris: [],
      response_types: [],
      ...client,
    })),
    ttl: { ClientCredentials: 600 },
    features: {
      clientCredentials: { enabled: true },
      devInteractions: { enabled: false },
      dPoP: { enabled: true, nonceSecret: randomBytes(32), requireNonce: () => true },
      resourceIndicators: {
        defaultResource: () => "https://orders.example",
        getResourceServerInfo: () => ({ scope: "orders:read other", accessTokenFormat: "jwt" }),
      },
    },
  }).callback();
}

const server = createServer().listen(0, "127.0.0.1", () => {
  const issuer = `http://127.0.0.1:${server.address().port}`;
  console.log(issuer);
  console.info = () => {};
  let serve = withNewKey(issuer);
  server.on("request", (request, response) => {
    if (request.url !== "/rotate") return serve(request, response);
    serve = withNewKey(issuer);
    response.end();
  });
});
