"""What the API and the workers share: specs, datasets, records and storage."""
