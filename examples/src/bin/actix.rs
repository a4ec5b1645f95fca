//! An actix-web API that trusts the issuer at `ISSUER_URL`, and takes only DPoP-bound tokens.

use std::{env, error::Error};

use actix_web::{App, HttpRequest, HttpResponse, HttpServer, get, http::StatusCode, web::Data};
use jose::{Claims, Issuers};
use jose_oauth::{Binding, Guard, Request, dpop::ProofChecker, profile};
use jose_remote::RemoteKeys;

#[actix_web::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let keys = RemoteKeys::discover(env::var("ISSUER_URL").map_err(|_| "set ISSUER_URL")?);
    let guard =
        guard(Issuers::single(keys.build(jose::Backend)?, profile::access_token("orders")))?;
    let server = HttpServer::new(move || App::new().app_data(guard.clone()).service(orders));
    Ok(server.bind("127.0.0.1:8080")?.run().await?)
}

fn guard(issuers: Issuers) -> Result<Data<Guard<Claims>>, jose::Error> {
    let binding = Binding::dpop(ProofChecker::new("http://127.0.0.1:8080", jose::Backend)?);
    Ok(Data::new(Guard::new(issuers).binding(binding).require_scope("orders:read")?))
}

#[get("/orders")]
async fn orders(guard: Data<Guard<Claims>>, request: HttpRequest) -> HttpResponse {
    let headers = request.headers().iter().map(|(name, value)| (name.as_str(), value.as_bytes()));
    match guard.check(&Request::new(request.method().as_str(), request.path(), headers)).await {
        Ok(token) => HttpResponse::Ok().json(&token.claims().sub),
        Err(refusal) => {
            let status = StatusCode::from_u16(refusal.status()).unwrap_or(StatusCode::FORBIDDEN);
            let mut answer = HttpResponse::build(status);
            refusal
                .headers()
                .fold(&mut answer, |answer, header| answer.append_header(header))
                .finish()
        }
    }
}

#[cfg(test)]
mod tests {
    use actix_web::test::{TestRequest, call_service, init_service};
    use jose_testing::{TestClient, TestIssuer};

    use super::*;

    #[actix_web::test]
    async fn a_proof_passes_once() -> Result<(), jose::Error> {
        let (issuer, client) = (TestIssuer::new("orders"), TestClient::new());
        let app = init_service(App::new().app_data(guard(issuer.issuers())?).service(orders)).await;
        let token = issuer.token().scope("orders:read").bound_to(&client).sign();
        let headers = client.headers("GET", "http://127.0.0.1:8080/orders", &token);
        for status in [200, 401] {
            let request =
                headers.iter().cloned().fold(TestRequest::get(), TestRequest::append_header);
            let answer = call_service(&app, request.uri("/orders").to_request()).await;
            assert_eq!(answer.status(), status);
            assert_eq!(answer.headers().contains_key("www-authenticate"), status == 401);
        }
        Ok(())
    }
}
