/// The same builder methods for both layers. Each has `rules`, which copies what holds its
/// requirements, and `with_rules`, which puts that back.
macro_rules! requirement_methods {
    () => {
        /// Also requires `scope` to be in the token's `scope` claim, or in `scp` if the token has
        /// no `scope`. Either claim can be a space-separated string or an array.
        ///
        /// # Errors
        ///
        /// Returns `usage` if `scope` is not a single scope (RFC 6749 §3.3): it is empty, or has a
        /// space, a quote, a backslash or a character that is not printable ASCII.
        pub fn require_scope(self, scope: &str) -> Result<Self, jose_core::Error> {
            let changed = self.rules().require_scope(scope)?;
            Ok(self.with_rules(changed))
        }

        /// Also requires the claim `name` to equal `value`, or to be an array that contains it. Use
        /// it for roles and groups.
        #[must_use]
        pub fn require_claim(
            self,
            name: impl Into<String>,
            value: impl serde::Serialize + Send + Sync + 'static,
        ) -> Self {
            let changed = self.rules().require_claim(name, value);
            self.with_rules(changed)
        }

        /// Also requires `allow` to return `true` for the token.
        #[must_use]
        pub fn require(
            self,
            allow: impl Fn(&jose_core::Token<jose_core::token::Validated<C>>) -> bool
            + Send
            + Sync
            + 'static,
        ) -> Self {
            let changed = self.rules().require(allow);
            self.with_rules(changed)
        }
    };
}
pub(crate) use requirement_methods;
