//! Each key service, as a canned answer on loopback that takes 20 ms.

use std::{
    io,
    time::{Duration, Instant},
};

use jose_core::{Algorithm::Es256, AsyncSigner, Signer};
use jose_kms::{Service, SigningKey};
use jose_tests::{Pair, b64, clouds, forms::std64, key};
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    runtime::Runtime,
    task::JoinSet,
};

use crate::{
    race::Samples,
    report::{Report, Target},
};

const MESSAGE: &[u8] = &[7; 350];
const CHALLENGE: &str = "HTTP/1.1 401 X\r\nwww-authenticate: Bearer resource=\"https://vault.azure.net\"\r\ncontent-length: 0\r\n\r\n";
const IN_A_ROW: usize = 10;

pub fn run(report: &mut Report) {
    eprintln!("kms");
    let runtime = Runtime::new().unwrap();
    let public = key(Es256).public_key().unwrap();
    let (pem, signature) =
        (public.to_pem().unwrap(), Pair::of(Es256).signer.sign(MESSAGE).unwrap());
    // One answer serves both opening and signing.
    let serve = |answer| runtime.block_on(serve(answer));

    let url = serve(json!({ "data": {
        "type": "ecdsa-p256", "latest_version": 1, "min_decryption_version": 1,
        "supports_signing": true, "derived": false, "keys": { "1": { "public_key": pem } },
        "signature": format!("vault:v1:{}", b64(&signature)),
    } }));
    let client = jose_backend_vault::Builder::new(url).token("made-up").build().unwrap();
    measure(
        report,
        &runtime,
        "Vault",
        jose_backend_vault::SigningKey::open(&client, "jwt").unwrap(),
    );

    let client = clouds::aws_client(&serve(json!({
        "KeyId": "arn:aws:kms:us-east-1:1:key/1",
        "PublicKey": pem.lines().filter(|line| !line.starts_with('-')).collect::<String>(),
        "Signature": std64(&signature),
    })));
    measure(
        report,
        &runtime,
        "AWS KMS",
        jose_backend_aws_kms::SigningKey::open(&client, "jwt").unwrap(),
    );

    let name = "projects/p/locations/l/keyRings/r/cryptoKeys/jwt/cryptoKeyVersions/1";
    let crc = |bytes: &[u8]| crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(bytes);
    let client = clouds::google_client(&serve(json!({
        "name": name, "algorithm": "EC_SIGN_P256_SHA256", "pem": pem, "pemCrc32c": crc(pem.as_bytes()),
        "signature": std64(&signature), "signatureCrc32c": crc(signature.as_bytes()),
        "verifiedDigestCrc32c": true,
    })));
    measure(
        report,
        &runtime,
        "Google Cloud KMS",
        jose_backend_gcp_kms::SigningKey::open(&client, name).unwrap(),
    );

    let (mut jwk, kid): (Value, _) =
        (serde_json::from_str(&public.to_jwk()).unwrap(), "https://127.0.0.1/keys/jwt/1");
    jwk["kid"] = kid.into();
    let client =
        clouds::azure_client(&serve(json!({ "key": jwk, "kid": kid, "value": b64(&signature) })));
    let key = jose_backend_azure_key_vault::SigningKey::open(&client, "jwt/1").unwrap();
    measure(report, &runtime, "Azure Key Vault", key);
}

fn measure<S: Service>(report: &mut Report, runtime: &Runtime, service: &str, key: SigningKey<S>) {
    let time = |callers: usize| {
        let (start, _inside) = (Instant::now(), runtime.enter());
        let sign = |key: SigningKey<S>| async move {
            for _ in 0..IN_A_ROW {
                key.sign_async(MESSAGE).await.unwrap();
            }
        };
        runtime.block_on(JoinSet::from_iter((0..callers).map(|_| sign(key.clone()))).join_all());
        start.elapsed().as_secs_f64() / callers as f64
    };
    let figure = Samples((0..11).map(|_| time(1) / time(64)).collect());
    report.add(
        format!("{service} that takes 20 ms: speed of 64 signatures at once, over one"),
        figure,
        Target::AtLeast(50.0),
    );
}

async fn serve(body: Value) -> String {
    let answer =
        format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.to_string().len());
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(converse(BufReader::new(stream), answer.clone()));
        }
    });
    url
}

async fn converse(mut stream: BufReader<TcpStream>, answer: String) -> io::Result<()> {
    loop {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if stream.read_line(&mut head).await? == 0 {
                return Ok(());
            }
        }
        let length =
            head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        stream.read_exact(&mut vec![0; length.unwrap_or(0)]).await?;
        tokio::time::sleep(Duration::from_millis(20)).await;
        // Azure's client sends no body until it has been challenged.
        let is_known = ["authorization: ", "x-vault-token: "].iter().any(|it| head.contains(it));
        stream.write_all(if is_known { &answer } else { CHALLENGE }.as_bytes()).await?;
    }
}
