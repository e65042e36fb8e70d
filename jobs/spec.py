"""The spec of one job: a fit, and what the service needs to know besides."""

from typing import Annotated, Any

from pydantic import Field

from fitting.schema import RequestModel
from fitting.specs.fit import FitSpec

Name = Annotated[str, Field(max_length=200, description="Any text that helps you find it again.")]
Url = Annotated[str, Field(max_length=2000)]


class WebhookSpec(RequestModel):
    url: Url


class _Named(RequestModel):
    name: Name | None = None


# The last base gives the first fields, and a spec reads best with its name on top.
class JobSpec(FitSpec, _Named):
    priority: int = Field(default=0, ge=-1000, le=1000)
    """Higher leaves the queue sooner."""
    webhook: Url | WebhookSpec | None = None
    """A URL to call when the job ends. The operator must have listed its host."""

    @property
    def webhook_url(self) -> str | None:
        return self.webhook.url if isinstance(self.webhook, WebhookSpec) else self.webhook

    @property
    def start_job(self) -> str | None:
        return self.start.job if self.start else None

    @property
    def dataset_id(self) -> str | None:
        return self.dataset.id if self.dataset else None

    def document(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)
