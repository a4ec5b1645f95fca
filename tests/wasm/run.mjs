// usage: node run.mjs MODULE js|no-clock. Node's own cryptography is the other side.

import assert from "node:assert/strict";
import { createHmac, createPublicKey, verify } from "node:crypto";
import { createRequire } from "node:module";

const [path, feature] = process.argv.slice(2);
const jose = createRequire(import.meta.url)(path);

/** @type {(jwk: string, claims: object) => string} */
const hs256 = (jwk, claims) => {
  const parts = [{ alg: "HS256" }, claims].map((it) => Buffer.from(JSON.stringify(it)));
  const input = parts.map((part) => part.toString("base64url")).join(".");
  const mac = createHmac("sha256", Buffer.from(JSON.parse(jwk).k, "base64url")).update(input);
  return `${input}.${mac.digest("base64url")}`;
};

const secret = jose.generate("HS256");
const now = Math.floor(Date.now() / 1000);
const fresh = hs256(secret, { sub: "node", exp: now + 600 });
assert.notEqual(secret, jose.generate("HS256"));

if (feature === "no-clock") {
  assert.throws(() => jose.sign(secret, "wasm"), /^usage: .*there is no clock/);
  assert.throws(() => jose.verify(secret, fresh), /^usage: there is no clock/);
  console.log("without a clock, signing and verifying are errors");
} else {
  assert.equal(jose.verify(secret, fresh), "node");
  assert.throws(() => jose.verify(secret, hs256(secret, { exp: now - 1 })), /^expired/);
  const hashes = { RS256: "sha256", ES256: "sha256", ES384: "sha384", EdDSA: null };
  for (const algorithm of ["HS256", "PS256", "ML-DSA-87", ...Object.keys(hashes)]) {
    const jwk = jose.generate(algorithm);
    const token = jose.sign(jwk, "wasm");
    assert.equal(jose.verify(jwk, token), "wasm");
    const [header, claims, signature] = token.split(".");
    assert.throws(() => jose.verify(jwk, `${header}.e30.${signature}`), /^signature/);
    assert.ok(Math.abs(JSON.parse(Buffer.from(claims, "base64url")).iat - Date.now() / 1000) < 60);
    if (algorithm in hashes) {
      const key = createPublicKey({ key: JSON.parse(jwk), format: "jwk" });
      const [input, bytes] = [Buffer.from(`${header}.${claims}`), Buffer.from(signature, "base64url")];
      assert.ok(verify(hashes[algorithm], input, { key, dsaEncoding: "ieee-p1363" }, bytes));
    }
    console.log(`${algorithm} signs and verifies in wasm`);
  }
}
