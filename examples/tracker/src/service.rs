//! The handlers.

use std::time::SystemTime;

use procframe::app::State;
use procframe::{Context, Receiver, Result, Sender};

use crate::fields;
use crate::names::{self, AttachmentName, IssueName, invalid};
use crate::store::Store;
use crate::tracker::v1::*;

const DEFAULT_PAGE_SIZE: usize = 50;
const MAX_PAGE_SIZE: usize = 1000;

pub struct Issues {
    pub store: State<Store>,
}

impl IssueService for Issues {
    async fn create_issue(&self, _cx: &Context, request: CreateIssueRequest) -> Result<Issue> {
        let project = names::project(&request.parent)?;
        let mut issue = request.issue.unwrap_or_default();
        fields::check(&issue)?;
        issue.set_state(issue::State::Open);
        issue.create_time = Some(SystemTime::now().into());
        self.store.create(project, issue).await
    }

    async fn get_issue(&self, _cx: &Context, request: GetIssueRequest) -> Result<Issue> {
        self.store.get(IssueName::parse("name", &request.name)?).await
    }

    async fn list_issues(&self, _cx: &Context, request: ListIssuesRequest) -> Result<ListIssuesResponse> {
        let project = names::project(&request.parent)?;
        let size = match usize::try_from(request.page_size) {
            Ok(0) => DEFAULT_PAGE_SIZE,
            Ok(size) => size.min(MAX_PAGE_SIZE),
            Err(_) => return Err(invalid("page_size", "must not be negative")),
        };
        let after = names::page_start(&project, &request.page_token)?;
        let (issues, more) = self.store.list(project, after, size).await?;
        let token = issues.last().filter(|_| more).map(|last| names::page_token(&last.name));
        Ok(ListIssuesResponse { issues, next_page_token: token.unwrap_or_default() })
    }

    async fn update_issue(&self, _cx: &Context, request: UpdateIssueRequest) -> Result<Issue> {
        let (new, mask) = (request.issue.unwrap_or_default(), request.update_mask);
        let name = IssueName::parse("issue.name", &new.name)?;
        self.store.update(name, move |issue| fields::update(issue, &new, mask.as_ref())).await
    }

    async fn close_issue(&self, _cx: &Context, request: CloseIssueRequest) -> Result<Issue> {
        let close = |issue: &mut Issue| {
            issue.set_state(issue::State::Closed);
            Ok(())
        };
        self.store.update(IssueName::parse("name", &request.name)?, close).await
    }

    async fn delete_issue(&self, _cx: &Context, request: DeleteIssueRequest) -> Result<()> {
        self.store.delete(IssueName::parse("name", &request.name)?).await
    }

    async fn watch_issues(
        &self,
        cx: &Context,
        request: WatchIssuesRequest,
        out: Sender<IssueEvent>,
    ) -> Result<()> {
        let mut watch = self.store.watch(names::project(&request.parent)?).await?;
        // The headers tell the caller that it will see every change from here on.
        out.send_headers();
        cx.until_draining(async {
            loop {
                out.send(watch.next().await?).await?;
            }
        })
        .await
    }

    async fn upload_attachment(
        &self,
        _cx: &Context,
        mut input: Receiver<UploadAttachmentRequest>,
    ) -> Result<Attachment> {
        let first = input.receive().await?.unwrap_or_default();
        let mut upload = self.store.upload(AttachmentName::parse(&first.name)?).await?;
        upload.write(first.data).await?;
        while let Some(next) = input.receive().await? {
            if !next.name.is_empty() && next.name != first.name {
                return Err(invalid("name", "must not change after the first message"));
            }
            upload.write(next.data).await?;
        }
        Ok(Attachment { name: first.name, size_bytes: upload.finish().await? })
    }

    async fn download_attachment(
        &self,
        _cx: &Context,
        request: DownloadAttachmentRequest,
        out: Sender<Chunk>,
    ) -> Result<()> {
        let mut download = self.store.download(AttachmentName::parse(&request.name)?).await?;
        while let Some(data) = download.next().await? {
            out.send(Chunk { data }).await?;
        }
        Ok(())
    }
}
