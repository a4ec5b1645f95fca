// oauth4webapi, on loopback. It prints what happened.
//   peer.mjs ISSUER call URL                 gets a DPoP-bound token and calls URL with it
//   peer.mjs ISSUER check URL TOKEN PROOF    checks that request as a resource server

import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const installed = createRequire(`${process.env.JOSE_TEST_NODE}/`).resolve("oauth4webapi");
const oauth = await import(pathToFileURL(installed));

const [issuer, role, url, token, proof] = process.argv.slice(2);
const plain = { [oauth.allowInsecureRequests]: true };
const found = await oauth.discoveryRequest(new URL(issuer), plain);
const server = await oauth.processDiscoveryResponse(new URL(issuer), found);

/**
 * @template T
 * @param {() => Promise<T>} request
 * @returns {Promise<T>}
 */
function withNonce(request) {
  return request().catch((error) => (oauth.isDPoPNonceError(error) ? request() : Promise.reject(error)));
}

if (role === "call") {
  const client = { client_id: "app" };
  const options = { ...plain, DPoP: oauth.DPoP(client, await oauth.generateKeyPair("ES256")) };
  const granted = await withNonce(async () => {
    const secret = oauth.ClientSecretBasic("made-up");
    const answer = await oauth.clientCredentialsGrantRequest(server, client, secret, { scope: "orders:read" }, options);
    return oauth.processClientCredentialsResponse(server, client, answer);
  });
  const answer = await withNonce(() =>
    oauth.protectedResourceRequest(granted.access_token, "GET", new URL(url), undefined, undefined, options),
  );
  console.log(granted.token_type, answer.status);
} else {
  const request = new Request(url, { headers: { authorization: `DPoP ${token}`, dpop: proof } });
  const options = { ...plain, requireDPoP: true };
  const checked = oauth.validateJwtAccessToken(server, request, "https://orders.example", options);
  console.log(await checked.then((claims) => claims.client_id, () => "refused"));
}
