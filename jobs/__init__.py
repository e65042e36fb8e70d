"""What the API and the workers share: records in Redis, files, and studies."""
