//! Secret Manager's secrets and Pub/Sub's topics, in memory, from Google's schemas as they are.

use std::collections::BTreeMap;
use std::sync::Mutex;

use procframe::prost_types::FieldMask;
use procframe::transport::rest::Rest;
use procframe::{App, Context, Error, Result, Status};

procframe::include_protos!();
use google::cloud::secretmanager::v1 as secrets;
use google::pubsub::v1 as pubsub;

/// Resources by name.
#[derive(Default)]
struct Store<T>(Mutex<BTreeMap<String, T>>);

impl<T: Clone> Store<T> {
    fn create(&self, name: String, resource: T) -> Result<T> {
        let mut all = self.0.lock().unwrap();
        if all.contains_key(&name) {
            return Err(Error::already_exists(format!("{name} exists")));
        }
        Ok(all.entry(name).or_insert(resource).clone())
    }

    fn change(&self, name: &str, change: impl FnOnce(&mut T) -> Result<()>) -> Result<T> {
        let mut all = self.0.lock().unwrap();
        let missing = || Status::not_found(format!("{name} is not here")).with_reason("NO_SUCH_RESOURCE");
        let resource = all.get_mut(name).ok_or_else(missing)?;
        change(resource).map(|()| resource.clone())
    }

    fn get(&self, name: &str) -> Result<T> {
        self.change(name, |_| Ok(()))
    }

    fn delete(&self, name: &str) -> Result<()> {
        self.get(name).map(|_| drop(self.0.lock().unwrap().remove(name)))
    }

    /// A token is a name, with characters added that a query has to escape.
    fn page(&self, parent: &str, size: i32, token: &str) -> (Vec<T>, String) {
        let (all, first) = (self.0.lock().unwrap(), token.strip_suffix(" +&=☃").unwrap_or_default());
        let mut rest =
            all.iter().filter(|(name, _)| name.starts_with(&format!("{parent}/")) && name.as_str() >= first);
        let page = rest.by_ref().take(size as usize).map(|(_, resource)| resource.clone()).collect();
        (page, rest.next().map(|(name, _)| format!("{name} +&=☃")).unwrap_or_default())
    }
}

fn paths(mask: Option<FieldMask>) -> Vec<String> {
    mask.unwrap_or_default().paths
}

fn unknown(path: &str) -> Result<()> {
    Err(Status::invalid_argument("bad mask")
        .with_violation("update_mask", format!("{path} cannot change"))
        .into())
}

#[derive(Default)]
struct Secrets {
    secrets: Store<secrets::Secret>,
    payloads: Store<Option<secrets::SecretPayload>>,
}

impl secrets::SecretManagerService for Secrets {
    async fn create_secret(
        &self,
        _: &Context,
        request: secrets::CreateSecretRequest,
    ) -> Result<secrets::Secret> {
        let name = format!("{}/secrets/{}", request.parent, request.secret_id);
        self.secrets.create(name.clone(), secrets::Secret { name, ..request.secret.unwrap_or_default() })
    }

    async fn get_secret(&self, _: &Context, request: secrets::GetSecretRequest) -> Result<secrets::Secret> {
        self.secrets.get(&request.name)
    }

    async fn list_secrets(
        &self,
        _: &Context,
        request: secrets::ListSecretsRequest,
    ) -> Result<secrets::ListSecretsResponse> {
        let (secrets, next_page_token) =
            self.secrets.page(&request.parent, request.page_size, &request.page_token);
        Ok(secrets::ListSecretsResponse { secrets, next_page_token, ..Default::default() })
    }

    async fn update_secret(
        &self,
        _: &Context,
        request: secrets::UpdateSecretRequest,
    ) -> Result<secrets::Secret> {
        let new = request.secret.unwrap_or_default();
        self.secrets.change(&new.name, |secret| {
            for path in paths(request.update_mask) {
                match &*path {
                    "labels" => secret.labels = new.labels.clone(),
                    "version_destroy_ttl" => secret.version_destroy_ttl = new.version_destroy_ttl,
                    path => return unknown(path),
                }
            }
            Ok(())
        })
    }

    async fn delete_secret(&self, _: &Context, request: secrets::DeleteSecretRequest) -> Result<()> {
        self.secrets.delete(&request.name)
    }

    async fn add_secret_version(
        &self,
        _: &Context,
        request: secrets::AddSecretVersionRequest,
    ) -> Result<secrets::SecretVersion> {
        let name = format!("{}/versions/1", self.secrets.get(&request.parent)?.name);
        self.payloads.create(name.clone(), request.payload)?;
        Ok(secrets::SecretVersion {
            name,
            state: secrets::secret_version::State::Enabled.into(),
            ..Default::default()
        })
    }

    async fn access_secret_version(
        &self,
        _: &Context,
        request: secrets::AccessSecretVersionRequest,
    ) -> Result<secrets::AccessSecretVersionResponse> {
        Ok(secrets::AccessSecretVersionResponse {
            payload: self.payloads.get(&request.name)?,
            name: request.name,
        })
    }
}

#[derive(Default)]
struct Topics(Store<pubsub::Topic>);

impl pubsub::Publisher for Topics {
    async fn create_topic(&self, _: &Context, topic: pubsub::Topic) -> Result<pubsub::Topic> {
        self.0.create(topic.name.clone(), topic)
    }

    async fn get_topic(&self, _: &Context, request: pubsub::GetTopicRequest) -> Result<pubsub::Topic> {
        self.0.get(&request.topic)
    }

    async fn list_topics(
        &self,
        _: &Context,
        request: pubsub::ListTopicsRequest,
    ) -> Result<pubsub::ListTopicsResponse> {
        let (topics, next_page_token) = self.0.page(&request.project, request.page_size, &request.page_token);
        Ok(pubsub::ListTopicsResponse { topics, next_page_token })
    }

    async fn update_topic(&self, _: &Context, request: pubsub::UpdateTopicRequest) -> Result<pubsub::Topic> {
        let new = request.topic.unwrap_or_default();
        self.0.change(&new.name, |topic| {
            for path in paths(request.update_mask) {
                match &*path {
                    "labels" => topic.labels = new.labels.clone(),
                    "kms_key_name" => topic.kms_key_name = new.kms_key_name.clone(),
                    path => return unknown(path),
                }
            }
            Ok(())
        })
    }

    async fn delete_topic(&self, _: &Context, request: pubsub::DeleteTopicRequest) -> Result<()> {
        self.0.delete(&request.topic)
    }

    /// Each id is the message's data in hexadecimal, and its attribute `a`.
    async fn publish(&self, _: &Context, request: pubsub::PublishRequest) -> Result<pubsub::PublishResponse> {
        self.0.get(&request.topic)?;
        let id = |message: &pubsub::PubsubMessage| {
            format!("{:02x?} {:?}", message.data, message.attributes.get("a"))
        };
        Ok(pubsub::PublishResponse { message_ids: request.messages.iter().map(id).collect() })
    }
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    let app = App::new("cloud")
        .service(secrets::SecretManagerServiceServer::new(Secrets::default()))
        .service(pubsub::PublisherServer::new(Topics::default()));
    if std::env::var_os("WITHOUT_REST").is_some() { app } else { app.rest(Rest::default()) }.run().await
}
