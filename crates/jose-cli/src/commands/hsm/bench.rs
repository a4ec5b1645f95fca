use std::{
    num::NonZeroUsize,
    thread,
    time::{Duration, Instant},
};

use jose_backend_pkcs11::SigningKey;
use jose_core::{Error, Signer};

use crate::{
    error::usage,
    key::{KeyArgs, device},
    terminal::{output, time},
};

const MAX_THREADS: usize = 1024;
/// About the signing input of a usual token.
const MESSAGE: [u8; 400] = [b'a'; 400];

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  josectl hsm bench --key 'pkcs11:token=prod;object=jwt' --module libsofthsm2.so"
)]
pub(crate) struct Args {
    /// The numbers of threads to try
    #[arg(long, value_delimiter = ',', default_value = "1,2,4,8,16")]
    threads: Vec<NonZeroUsize>,
    /// How long to sign with each
    #[arg(long, default_value = "1s", value_parser = time::duration)]
    duration: Duration,
    #[command(flatten)]
    key: KeyArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Error> {
        let (uri, algorithm) = super::device_key(&self.key)?;
        let most = self.threads.iter().copied().max().filter(|most| most.get() <= MAX_THREADS);
        let most =
            most.ok_or_else(|| usage(format_args!("--threads takes numbers up to {MAX_THREADS}")))?;
        let key = SigningKey::open_with(
            uri,
            &device::prompting(self.key.device_options(algorithm)).max_sessions(most),
        )?;

        let progress = output::progress(self.threads.len() as u64, "{wide_bar} {msg}");
        let mut lines = vec![format!("threads  {} signatures/s", key.algorithm())];
        for threads in &self.threads {
            progress.set_message(format!("{threads} threads"));
            // Once each first, to open the sessions.
            measure(&key, threads.get(), Duration::ZERO)?;
            lines
                .push(format!("{threads:>7}  {:.0}", measure(&key, threads.get(), self.duration)?));
            progress.inc(1);
        }
        drop(progress);
        output::line(&lines.join("\n"))
    }
}

fn measure(key: &SigningKey, threads: usize, duration: Duration) -> Result<f64, Error> {
    let start = Instant::now();
    let sign = || {
        let mut count = 0.0;
        while count == 0.0 || start.elapsed() < duration {
            key.sign(&MESSAGE)?;
            count += 1.0;
        }
        Ok::<f64, Error>(count)
    };
    let total = thread::scope(|scope| {
        let workers: Vec<_> =
            (0..threads).map(|_| thread::Builder::new().spawn_scoped(scope, sign)).collect();
        let counts = workers
            .into_iter()
            .map(|worker| worker?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        counts.sum::<Result<f64, Error>>()
    })?;
    Ok(total / start.elapsed().as_secs_f64())
}
