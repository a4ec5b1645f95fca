//! The Vault backend, against an imitation on loopback that takes 20 ms to answer.

use std::{
    io,
    time::{Duration, Instant},
};

use jose_backend_vault::{Builder, SigningKey};
use jose_core::{Algorithm::Es256, AsyncSigner, Signer};
use jose_tests::{Pair, b64, key};
use serde_json::json;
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
const IN_A_ROW: usize = 10;

pub fn run(report: &mut Report) {
    eprintln!("kms");
    let runtime = Runtime::new().unwrap();
    let client = Builder::new(runtime.block_on(serve())).token("made-up").build().unwrap();
    let key = SigningKey::open(&client, "jwt").unwrap();
    let time = |callers: usize| {
        let (start, _inside) = (Instant::now(), runtime.enter());
        let sign = |key: SigningKey| async move {
            for _ in 0..IN_A_ROW {
                key.sign_async(MESSAGE).await.unwrap();
            }
        };
        runtime.block_on(JoinSet::from_iter((0..callers).map(|_| sign(key.clone()))).join_all());
        start.elapsed().as_secs_f64() / callers as f64
    };
    let figure = Samples((0..11).map(|_| time(1) / time(64)).collect());
    report.add(
        "Key service that takes 20 ms: speed of 64 signatures at once, over one",
        figure,
        Target::AtLeast(50.0),
    );
}

async fn serve() -> String {
    let public = key(Es256).public_key().unwrap().to_pem().unwrap();
    let signature = Pair::of(Es256).signer.sign(MESSAGE).unwrap();
    // One answer serves both requests.
    let body = json!({ "data": {
        "type": "ecdsa-p256", "latest_version": 1, "min_decryption_version": 1,
        "supports_signing": true, "derived": false, "keys": { "1": { "public_key": public } },
        "signature": format!("vault:v1:{}", b64(signature)),
    } });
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
        stream.write_all(answer.as_bytes()).await?;
    }
}
