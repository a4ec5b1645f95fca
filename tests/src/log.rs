//! What this thread logs through `tracing`.

use std::fs;

use tempfile::NamedTempFile;
use tracing::subscriber::DefaultGuard;

pub struct Log {
    file: NamedTempFile,
    _guard: DefaultGuard,
}

impl Log {
    pub fn start() -> Self {
        // With a single subscriber, whichever thread first meets an event decides for all.
        static OTHER: std::sync::OnceLock<tracing::Dispatch> = std::sync::OnceLock::new();
        OTHER.get_or_init(|| tracing_subscriber::fmt().with_writer(std::io::sink).finish().into());

        let file = NamedTempFile::new().unwrap();
        let subscriber = tracing_subscriber::fmt().with_writer(file.reopen().unwrap()).finish();
        Self { file, _guard: tracing::subscriber::set_default(subscriber) }
    }

    pub fn text(&self) -> String {
        fs::read_to_string(&self.file).unwrap()
    }
}
