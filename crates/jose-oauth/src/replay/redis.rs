use std::{fmt, sync::Arc, time::Duration};

use base64ct::{Base64UrlUnpadded, Encoding};
use jose_core::{BoxFuture, Error, ErrorCode, Quoted};
use redis::{AsyncConnectionConfig, Client, Cmd, RedisError, aio::MultiplexedConnection};
use tokio::sync::Mutex;

use super::ReplayStore;

/// Do not change this: entries that are already stored would no longer be found.
const PREFIX: &str = "jose:replay:1:";

/// A replay store in Redis or Valkey, which several instances of a service can share. It needs a
/// tokio runtime.
///
/// Set the server's `maxmemory-policy` to `noeviction`, or it may forget entries early. If the
/// connection fails, the store reconnects on its next use.
///
/// ```
/// let store = jose_oauth::replay::RedisStore::new("redis://127.0.0.1:6379")?;
/// # Ok::<(), jose_core::Error>(())
/// ```
pub struct RedisStore {
    client: Client,
    connection: Mutex<Option<Arc<MultiplexedConnection>>>,
    timeout: Duration,
}

impl RedisStore {
    /// Creates a store for the server at `url`, without connecting yet. For `rediss://`, turn on
    /// one of the TLS features of the `redis` crate in your own `Cargo.toml`.
    ///
    /// # Errors
    ///
    /// Returns `usage` if `url` is not a Redis URL, or if it needs TLS and no such feature is on.
    pub fn new(url: &str) -> Result<Self, Error> {
        // The URL may hold a password, so it is not repeated.
        let client = Client::open(url).map_err(|_| {
            Error::new(
                ErrorCode::Usage,
                "the address of Redis is not a URL that this program can use",
            )
            .with_help(
                "it looks like redis://HOST:6379; rediss:// needs a TLS feature of the redis crate",
            )
        })?;
        Ok(Self { client, connection: Mutex::default(), timeout: Duration::from_secs(1) })
    }

    /// Sets the timeout for each use of the store, including the time to connect. The default is
    /// one second.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    async fn connection(&self) -> Result<Arc<MultiplexedConnection>, RedisError> {
        let mut known = self.connection.lock().await;
        if let Some(connection) = &*known {
            return Ok(Arc::clone(connection));
        }
        let config =
            AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        let fresh = self.client.get_multiplexed_async_connection_with_config(&config).await?;
        Ok(Arc::clone(known.insert(Arc::new(fresh))))
    }

    async fn send(
        &self,
        command: &Cmd,
        used: &mut Option<Arc<MultiplexedConnection>>,
    ) -> Result<Option<String>, RedisError> {
        command
            .query_async(&mut MultiplexedConnection::clone(used.insert(self.connection().await?)))
            .await
    }

    fn discard(&self, failed: Option<Arc<MultiplexedConnection>>) {
        // Whoever holds the lock is replacing the connection already, or is about to fail on it
        // too.
        if let (Some(failed), Ok(mut known)) = (failed, self.connection.try_lock()) {
            known.take_if(|current| Arc::ptr_eq(current, &failed));
        }
    }

    async fn set(&self, entry: &[u8; 32], lifetime: Duration) -> Result<bool, Error> {
        let mut command = redis::cmd("SET");
        command.arg(format!("{PREFIX}{}", Base64UrlUnpadded::encode_string(entry))).arg(1);
        command.arg("NX").arg("PX").arg((lifetime.as_millis() + 1).to_string());
        let mut used = None;
        let ask = async {
            match self.send(&command, &mut used).await {
                // The server may have closed an idle connection. Should the first command have
                // arrived after all, the second is refused as a replay, which is safe.
                Err(error) if error.is_io_error() && used.is_some() => {
                    self.discard(used.take());
                    self.send(&command, &mut used).await
                }
                outcome => outcome,
            }
        };
        let cause = match tokio::time::timeout(self.timeout, ask).await {
            Ok(Ok(answer)) => return Ok(answer.as_deref() == Some("OK")),
            Ok(Err(error)) => Quoted::new(&error.to_string()).to_string(),
            Err(_) => "no answer came in time".into(),
        };
        self.discard(used);
        Err(Error::new(
            ErrorCode::Unavailable,
            format_args!("the replay store in Redis failed: {cause}"),
        ))
    }
}

impl ReplayStore for RedisStore {
    fn first_use<'a>(
        &'a self,
        entry: &'a [u8; 32],
        lifetime: Duration,
    ) -> BoxFuture<'a, Result<bool, Error>> {
        Box::pin(self.set(entry, lifetime))
    }
}

impl fmt::Debug for RedisStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisStore").field("timeout", &self.timeout).finish_non_exhaustive()
    }
}
